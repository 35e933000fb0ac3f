//! What a name means at a place, and which variables each function captures.

use super::Resolver;
use super::early_reads::Mention;
use super::hir::*;
use super::queries::CORE;
use crate::diagnostic::{Diagnostic, nearest};
use rustc_hash::FxHashMap;

/// One function being resolved.
pub struct Frame {
    pub function: FunctionId,
    pub scopes: Vec<FxHashMap<Symbol, Binding>>,
    /// The label of each enclosing loop, outermost first.
    pub loops: Vec<Option<Symbol>>,
    /// The list of deferred calls, once a `defer` has needed it.
    pub deferred: Option<LocalId>,
    /// The `this` of a `this(..)` that is its first statement.
    pub opening_chain: Option<Span>,
}

impl Resolver<'_> {
    pub(super) fn frame(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("a function is being resolved")
    }

    pub(super) fn function(&self) -> FunctionId {
        self.frames.last().map_or(self.program.modules[self.module].top_level, |frame| frame.function)
    }

    pub(super) fn in_frame<T>(&mut self, function: FunctionId, resolve: impl FnOnce(&mut Self) -> T) -> T {
        self.frames.push(Frame {
            function,
            scopes: vec![FxHashMap::default()],
            loops: Vec::new(),
            deferred: None,
            opening_chain: None,
        });
        let result = resolve(self);
        self.frames.pop();
        result
    }

    pub(super) fn scoped<T>(&mut self, resolve: impl FnOnce(&mut Self) -> T) -> T {
        self.frame().scopes.push(FxHashMap::default());
        let result = resolve(self);
        self.frame().scopes.pop();
        result
    }

    /// A variable that no name leads to yet.
    pub(super) fn new_local(&mut self, name: Name, ty: Option<TypeId>) -> LocalId {
        let owner = self.function();
        self.program.locals.push(Local {
            name,
            ty,
            is_const: false,
            owner,
            is_module_level: false,
            is_captured: false,
            is_reassigned: false,
            constant: None,
            may_be_read_early: false,
        })
    }

    pub(super) fn new_global(&mut self, name: Name, ty: Option<TypeId>) -> LocalId {
        let local = self.new_local(name, ty);
        let declared = &mut self.program.locals[local];
        declared.owner = self.program.modules[self.module].top_level;
        declared.is_module_level = true;
        local
    }

    pub(super) fn bind(&mut self, name: Symbol, binding: Binding) {
        self.frame().scopes.last_mut().expect("a frame has a scope").insert(name, binding);
    }

    pub(super) fn declare(&mut self, name: Name, ty: Option<TypeId>) -> LocalId {
        let local = self.new_local(name, ty);
        self.bind(name.text, Binding::Local(local));
        local
    }

    pub(super) fn mention(&mut self, mention: Mention) {
        self.mentions.entry(self.function()).or_default().push(mention);
    }

    /// Notes that the current function reads or writes `local`.
    pub(super) fn use_local(&mut self, local: LocalId) {
        let owner = self.program.locals[local].owner;
        let is_module_level = self.program.locals[local].is_module_level;
        if owner == self.function() {
            return;
        }
        self.program.locals[local].is_captured = true;
        if is_module_level {
            return self.mention(Mention::Variable(local));
        }
        for frame in self.frames.iter().rev().take_while(|frame| frame.function != owner) {
            let captures = &mut self.program.functions[frame.function].captures;
            if !captures.contains(&local) {
                captures.push(local);
            }
        }
    }

    pub(super) fn lookup(&mut self, name: Symbol) -> Option<Binding> {
        let mut scopes = self.frames.iter().rev().flat_map(|frame| frame.scopes.iter().rev());
        if let Some(&binding) = scopes.find_map(|scope| scope.get(&name)) {
            return Some(binding);
        }
        let at_top_level = self.function() == self.program.modules[self.module].top_level;
        match self.variables.get(&name) {
            Some(&(local, reached)) if reached || !at_top_level => Some(Binding::Local(local)),
            _ => self.lookup_declaration(name),
        }
    }

    /// Looks past variables, among what the module declares or imports and what `core` offers.
    pub(super) fn lookup_declaration(&mut self, name: Symbol) -> Option<Binding> {
        self.resolve_pending_alias(name);
        if let Some(&binding) = self.program.modules[self.module].names.get(&name) {
            self.used_names.insert(name);
            return Some(binding);
        }
        if self.wildcards.contains_key(&name) {
            return self.wildcard(name);
        }
        let core = &self.program.modules[CORE];
        let found = if self.in_library() { core.names.get(&name) } else { core.exports.get(&name) };
        found.copied().or_else(|| self.lookup_http_class(name))
    }

    /// `Request` and `Response` need no prefix in a program that uses `http`.
    fn lookup_http_class(&mut self, name: Symbol) -> Option<Binding> {
        if !matches!(name.as_str(), "Request" | "Response") {
            return None;
        }
        let http = self.program.modules.ids().find(|&id| self.program.modules[id].name.as_str() == "http");
        let http = http.filter(|http| self.program.parts.is_always_after(self.module.0 as usize, http.0 as usize))?;
        let imports = self.program.modules[self.module].imports.iter_mut();
        imports.filter(|import| import.module == http).for_each(|import| import.used = true);
        self.program.modules[http].exports.get(&name).copied()
    }

    pub(super) fn unknown_name(&mut self, name: Name, what: &str) {
        if self.report_clash(name) {
            return;
        }
        let scopes = self.frames.iter().flat_map(|frame| &frame.scopes).flat_map(|scope| scope.keys());
        let declared = self.program.modules[self.module].names.keys().chain(self.program.modules[CORE].exports.keys());
        let visible = scopes.chain(self.variables.keys()).chain(declared).map(|name| name.as_str());
        // The search reads every name, so it is left out for messages that will not be shown.
        let is_shown = self.diagnostics.len() < crate::diagnostic::MAX_SHOWN;
        let near = is_shown.then(|| nearest(&name.text, visible.chain(super::queries::BUILTIN_NAMES))).flatten();
        let mut error = Diagnostic::error(name.span, format!("unknown {what} `{}`", name.text));
        if self.variables.contains_key(&name.text) {
            error = error.help("it is declared further down; move the declaration above this line");
        } else if let Some(advice) = gebc_grammar::habits::advice_for(&name.text) {
            error = error.help(advice);
        } else if let Some(near) = near {
            error = error.help(format!("did you mean `{near}`?"));
        }
        self.diagnostics.push(error);
    }
}
