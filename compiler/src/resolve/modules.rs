//! A module's top level: its imports, its declarations, and then its statements.

use super::early_reads::Mention;
use super::hir::*;
use super::queries::BUILTIN_NAMES;
use super::{Resolver, literals};
use crate::{abi, load};
use gebc_grammar::ast::{self, DeclarationKind, Modifier};
use rustc_hash::FxHashMap;

/// What declaring a top-level statement made of it.
#[derive(Clone, Copy)]
enum Declared {
    Nothing,
    Function(FunctionId),
    Class(ClassId),
    Variable(LocalId),
}

impl<'a> Resolver<'a> {
    pub(super) fn declare_builtins(&mut self) {
        self.program.types.intern(Type::Any);
        self.program.types.intern(Type::Open);
        // The stray argument only tells `int32` from `int`.
        self.program.types.intern(Type::Class(ClassId::INT, vec![TypeId::ANY]));
        for index in 0..abi::class::FIRST_DECLARED as usize {
            let text = BUILTIN_NAMES.get(index).copied().unwrap_or_default().into();
            self.new_class(Name { text, span: Span::default() }, ClassKind::Builtin, Span::default());
        }
    }

    pub(super) fn resolve_module(&mut self, source: &'a load::Module) {
        let span = source.statements.first().map_or(Span::default(), |stmt| stmt.span);
        self.module = self.program.modules.push(Module {
            name: source.name,
            is_library: source.is_library,
            top_level: self.program.functions.next_id(),
            names: FxHashMap::default(),
            exports: FxHashMap::default(),
            imports: Vec::new(),
        });
        let top_level = self.new_function(Name { text: "<top level>".into(), span }, FunctionKind::TopLevel, span);
        self.wildcards.clear();
        self.import_ambient_modules(source);
        let mut declared: Vec<Declared> = source.statements.iter().map(|stmt| self.declare_name(stmt)).collect();
        let mut members = self.declare_types(source, &mut declared);

        let mut body = self.in_frame(top_level, |this| {
            let mut body = Vec::new();
            for (stmt, &declared) in source.statements.iter().zip(&declared) {
                this.top_level_statement(stmt, declared, &mut members, &mut body);
            }
            this.with_deferred_calls(body)
        });
        let initialised = self.prologue.iter().filter_map(|stmt| match stmt.kind {
            StmtKind::Let(local, _) => Some(Mention::Initialised(local)),
            _ => None,
        });
        self.mentions.entry(top_level).or_default().splice(0..0, initialised);
        body.splice(0..0, std::mem::take(&mut self.prologue));
        self.program.functions[top_level].body = Some(body);
        let used_names = std::mem::take(&mut self.used_names);
        for import in &mut self.program.modules[self.module].imports {
            import.used |= used_names.contains(&import.name.text);
        }
        for (name, (local, _)) in std::mem::take(&mut self.variables) {
            self.program.modules[self.module].names.insert(name, Binding::Local(local));
        }
    }

    /// A few modules need no import, and the loader has added those that this one uses.
    fn import_ambient_modules(&mut self, source: &load::Module) {
        for name in load::AMBIENT_MODULES {
            if let Some(&index) = source.imports.get(&name.into()) {
                self.program.modules[self.module].names.insert(name.into(), Binding::Module(ModuleId(index as u32)));
            }
        }
    }

    /// The names that an import statement binds.
    pub(super) fn import(&mut self, kind: &ast::StmtKind) -> Vec<(Name, Binding)> {
        let (ast::StmtKind::Import { path, .. } | ast::StmtKind::FromImport { path, .. }) = kind else { return vec![] };
        let written: Symbol = ast::dotted(path).into();
        let Some(&index) = self.loaded.modules[self.module.0 as usize].imports.get(&written) else { return vec![] };
        let module = ModuleId(index as u32);
        if matches!(kind, ast::StmtKind::FromImport { names, .. } if names.is_empty()) {
            self.import_all(module, path[0].span);
        }
        let bound: Vec<(Name, Binding)> = match kind {
            ast::StmtKind::Import { alias, .. } => {
                vec![(alias.unwrap_or(path[path.len() - 1]), Binding::Module(module))]
            }
            ast::StmtKind::FromImport { names, .. } => names
                .iter()
                .filter_map(|&(name, alias)| Some((alias.unwrap_or(name), self.export(module, name)?)))
                .collect(),
            _ => Vec::new(),
        };
        // An import inside a block is not tracked further, so it counts as used.
        let used = !self.frames.is_empty();
        self.program.modules[self.module].imports.extend(bound.iter().map(|&(name, _)| Import { name, module, used }));
        bound
    }

    /// What `module` exports as `name`. Reports it if there is nothing.
    pub(super) fn export(&mut self, module: ModuleId, name: Name) -> Option<Binding> {
        let source = &self.program.modules[module];
        if let Some(&binding) = source.exports.get(&name.text) {
            if source.is_library && !self.in_library() {
                self.program.library_uses.insert(format!("{}.{}", source.name, name.text).into());
            }
            return Some(binding);
        }
        let message = format!("module `{}` does not export `{}`", source.name, name.text);
        let near = crate::diagnostic::nearest(&name.text, source.exports.keys().map(|name| name.as_str()));
        match near {
            _ if !source.is_library && source.names.contains_key(&name.text) => {
                self.error_with_help(name.span, message, "it is private; write `export` before its declaration")
            }
            Some(near) => self.error_with_help(name.span, message, format!("did you mean `{near}`?")),
            None => self.error(name.span, message),
        }
        None
    }

    fn define(&mut self, name: Name, binding: Binding) {
        let earlier = self.program.modules[self.module].names.insert(name.text, binding);
        // A declaration may share its name with an imported module, and hides it.
        if earlier.is_some_and(|earlier| earlier != binding && !matches!(earlier, Binding::Module(_))) {
            self.error(name.span, format!("`{}` is already declared in this module", name.text));
        }
    }

    fn declare_name(&mut self, stmt: &'a ast::Stmt) -> Declared {
        for (name, binding) in self.import(&stmt.kind) {
            self.define(name, binding);
        }
        let ast::StmtKind::Declaration(declaration) = &stmt.kind else { return Declared::Nothing };
        self.check_top_level_modifiers(declaration);
        match &declaration.kind {
            DeclarationKind::Class(class) => {
                let id = self.declare_class(declaration, class);
                if !id.is_builtin() {
                    self.define(class.name, Binding::Class(id));
                }
                Declared::Class(id)
            }
            DeclarationKind::Function(name, _) => {
                let function = self.new_function(*name, FunctionKind::Plain, declaration.span);
                let own = |group: GroupId| {
                    self.program.functions[self.program.groups[group].functions[0]].module == self.module
                };
                match self.program.modules[self.module].names.get(&name.text) {
                    Some(&Binding::Function(group)) if own(group) => {
                        self.program.groups[group].functions.push(function)
                    }
                    _ => {
                        let group = self.program.groups.push(Group { name: name.text, functions: vec![function] });
                        self.define(*name, Binding::Function(group));
                    }
                }
                Declared::Function(function)
            }
            DeclarationKind::Alias(name, ty) => {
                self.pending_aliases.insert(name.text, ty);
                Declared::Nothing
            }
            _ => Declared::Nothing,
        }
    }

    /// Resolves what bodies rely on: supertypes, signatures, members, and the module's variables.
    fn declare_types(
        &mut self,
        source: &'a load::Module,
        declared: &mut [Declared],
    ) -> FxHashMap<Span, super::classes::Members<'a>> {
        let mut classes = Vec::new();
        for (stmt, declared) in source.statements.iter().zip(declared) {
            if let ast::StmtKind::Unpack { binders, .. } = &stmt.kind {
                binders.iter().for_each(|binder| _ = self.declare_variable(binder.name, binder.ty.as_ref()));
            }
            let ast::StmtKind::Declaration(declaration) = &stmt.kind else { continue };
            let name = match (&declaration.kind, *declared) {
                (DeclarationKind::Class(class), Declared::Class(id)) => {
                    self.declare_supertypes(id, class);
                    classes.push((id, &**declaration, class));
                    class.name
                }
                (DeclarationKind::Function(name, function), Declared::Function(id)) => {
                    self.declare_signature(id, function);
                    *name
                }
                (DeclarationKind::Variable(variable), _) => {
                    let local = self.declare_variable(variable.name, variable.ty.as_ref());
                    self.note_constant(local, variable);
                    *declared = Declared::Variable(local);
                    variable.name
                }
                (DeclarationKind::Alias(name, _), _) => {
                    self.resolve_pending_alias(name.text);
                    *name
                }
                _ => continue,
            };
            if declaration.has(Modifier::Export) {
                let module = &mut self.program.modules[self.module];
                let binding = match *declared {
                    Declared::Variable(local) => Some(Binding::Local(local)),
                    _ => module.names.get(&name.text).copied(),
                };
                module.exports.extend(binding.map(|binding| (name.text, binding)));
            }
        }
        // Ancestors and interfaces first, since a class takes fields from both.
        classes.sort_by_cached_key(|&(id, ..)| self.program.supertypes(id).len());
        classes
            .into_iter()
            .map(|(id, declaration, class)| (declaration.span, self.declare_members(id, declaration, class)))
            .collect()
    }

    fn declare_variable(&mut self, name: Name, ty: Option<&ast::Type>) -> LocalId {
        let ty = ty.map(|ty| self.variable_type(ty));
        let local = self.new_global(name, ty);
        // Functions see the first declaration of a name until the top level reaches another.
        self.variables.entry(name.text).or_insert((local, false));
        local
    }

    pub(super) fn note_constant(&mut self, local: LocalId, variable: &ast::Variable) {
        let value = variable.value.as_ref().filter(|_| variable.is_const).and_then(literals::constant);
        let class = self.program.locals[local].ty.map(|ty| self.program.class_of(ty));
        let fits = |value: &Const| class.is_none_or(|class| class == Some(literals::class_of(value)));
        let computed =
            variable.value.as_ref().filter(|_| variable.is_const).and_then(|value| self.constant_value(value, &[]));
        self.program.known_constants.extend(computed.filter(fits).map(|value| (local, value)));
        let declared = &mut self.program.locals[local];
        declared.is_const = variable.is_const;
        declared.constant = value.filter(fits);
    }

    /// The top level has reached the declaration of `local`.
    pub(super) fn reach_variable(&mut self, local: LocalId) {
        self.variables.insert(self.program.locals[local].name.text, (local, true));
        self.mention(Mention::Initialised(local));
    }

    fn top_level_statement(
        &mut self,
        stmt: &'a ast::Stmt,
        declared: Declared,
        members: &mut FxHashMap<Span, super::classes::Members<'a>>,
        out: &mut Vec<Stmt>,
    ) {
        match &stmt.kind {
            ast::StmtKind::Module(_) | ast::StmtKind::Import { .. } | ast::StmtKind::FromImport { .. } => {}
            ast::StmtKind::Init(body) => out.push(Stmt { kind: StmtKind::Block(self.block(body)), span: stmt.span }),
            ast::StmtKind::Unpack { binders, by_key, values } => {
                self.unpack_declaration(binders, *by_key, values, true, stmt.span, out)
            }
            ast::StmtKind::Declaration(declaration) => match (&declaration.kind, declared) {
                (DeclarationKind::Variable(variable), Declared::Variable(local)) => {
                    let value = self.initial_value(variable);
                    out.push(Stmt { kind: StmtKind::Let(local, value), span: stmt.span });
                    self.reach_variable(local);
                }
                (DeclarationKind::Function(_, function), Declared::Function(id)) => {
                    self.define_function(id, declaration, function, out)
                }
                (DeclarationKind::Class(_), Declared::Class(id)) => {
                    let members = members.remove(&declaration.span).expect("every class has been declared");
                    self.define_class(id, declaration, members, out);
                }
                (DeclarationKind::Alias(..), _) => {}
                _ => self.statement(stmt, out),
            },
            _ => self.statement(stmt, out),
        }
    }
}
