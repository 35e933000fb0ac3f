//! Name resolution and desugaring: syntax trees to one resolved [`hir::Program`].
//!
//! Modules come in dependency order. Each is declared first, so that its functions and classes may be
//! used above their declarations, and then its bodies are resolved.

mod access;
mod calls;
mod classes;
mod constants;
mod dataclass;
mod decorators;
mod desugar;
mod early_reads;
mod enums;
mod expressions;
mod functions;
pub mod hir;
mod implicit;
mod literals;
mod magic_statics;
mod modules;
mod names;
mod patterns;
mod primary;
pub mod properties;
pub mod queries;
#[cfg(test)]
pub mod sample;
mod scopes;
mod statements;
mod structs;
mod templates;
mod type_table;
mod types;
pub mod walk;

use crate::diagnostic::Diagnostic;
use crate::load::Loaded;
use early_reads::Mention;
use gebc_grammar::ast;
use hir::*;
pub use literals::class_of as class_of_constant;
use rustc_hash::{FxHashMap, FxHashSet};

pub fn resolve(loaded: &Loaded, cases: &ImplicitCases) -> (Program, Vec<Diagnostic>) {
    let mut resolver = Resolver {
        loaded,
        cases,
        wildcards: FxHashMap::default(),
        program: Program { parts: loaded.parts.clone(), ..Program::default() },
        diagnostics: Vec::new(),
        module: queries::CORE,
        frames: Vec::new(),
        class: None,
        type_scope: Vec::new(),
        variables: FxHashMap::default(),
        pending_aliases: FxHashMap::default(),
        mentions: FxHashMap::default(),
        prologue: Vec::new(),
        maybe_callable: FxHashSet::default(),
        used_names: FxHashSet::default(),
    };
    resolver.declare_builtins();
    for module in &loaded.modules {
        resolver.resolve_module(module);
    }
    early_reads::mark(&mut resolver.program, &resolver.mentions);
    (resolver.program, resolver.diagnostics)
}

struct Resolver<'a> {
    loaded: &'a Loaded,
    cases: &'a ImplicitCases,
    /// The modules that offer each name to the current one through `import *`.
    wildcards: FxHashMap<Symbol, Vec<ModuleId>>,
    program: Program,
    diagnostics: Vec<Diagnostic>,
    module: ModuleId,
    /// The functions being resolved, outermost first.
    frames: Vec<scopes::Frame>,
    class: Option<ClassId>,
    type_scope: Vec<TypeParamId>,
    /// The current module's variables, and whether its top level has reached each one's declaration.
    variables: FxHashMap<Symbol, (LocalId, bool)>,
    pending_aliases: FxHashMap<Symbol, &'a ast::Type>,
    mentions: FxHashMap<FunctionId, Vec<Mention>>,
    /// Runs before the current module's first statement.
    prologue: Vec<Stmt>,
    /// The classes that have `__invoke`, and their ancestors.
    maybe_callable: FxHashSet<ClassId>,
    /// The names of the current module's declarations and imports that it has used.
    used_names: FxHashSet<Symbol>,
}

impl Resolver<'_> {
    fn error(&mut self, span: Span, message: impl Into<String>) {
        self.diagnostics.push(Diagnostic::error(span, message.into()));
    }

    fn error_with_help(&mut self, span: Span, message: impl Into<String>, help: impl Into<String>) {
        self.diagnostics.push(Diagnostic::error(span, message.into()).help(help.into()));
    }

    /// Reports an error, and gives what stands in for the expression.
    fn invalid(&mut self, span: Span, message: impl Into<String>) -> ExprKind {
        self.error(span, message);
        ExprKind::Error
    }

    fn note(&mut self, extension: Extension, span: Span) {
        if !self.in_library() {
            self.program.extensions.push((extension, span));
        }
    }

    fn in_library(&self) -> bool {
        self.program.modules[self.module].is_library
    }
}
