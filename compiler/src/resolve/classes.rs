//! Classes, interfaces and enums: their supertypes and members.

use super::Resolver;
use super::desugar::{self, stmt};
use super::early_reads::Mention;
use super::hir::*;
use super::queries::BUILTIN_NAMES;
use gebc_grammar::ast::{self, DeclarationKind, Modifier};
use std::borrow::Cow;

/// Members that are declared, and whose bodies are still to be resolved.
pub type Members<'a> = Vec<(Cow<'a, ast::Declaration>, Member)>;

#[derive(Clone, Copy)]
pub enum Member {
    Field(FieldId),
    Static(LocalId),
    Function(FunctionId),
}

pub(super) fn written_decorator<'a>(declaration: &'a ast::Declaration, name: &str) -> Option<&'a ast::Decorator> {
    declaration.decorators.iter().find(|decorator| matches!(decorator.path.as_slice(), [only] if only.text == name))
}

impl<'a> Resolver<'a> {
    pub(super) fn new_class(&mut self, name: Name, kind: ClassKind, span: Span) -> ClassId {
        self.program.classes.push(Class {
            name,
            kind,
            module: self.module,
            span,
            doc: None,
            decorators: Vec::new(),
            wrapper: None,
            type_params: Vec::new(),
            parent: None,
            interfaces: Vec::new(),
            fields: Vec::new(),
            methods: Vec::new(),
            constructors: None,
            initialiser: None,
            destructor: None,
            statics: Vec::new(),
            is_immutable: false,
            is_struct: false,
            is_flags: false,
            is_sealed: false,
            is_static: false,
            where_clause: None,
            variants: Vec::new(),
            backing_type: None,
            backing_value: None,
        })
    }

    pub(super) fn declare_class(&mut self, declaration: &ast::Declaration, class: &ast::Class) -> ClassId {
        let builtin = BUILTIN_NAMES.iter().position(|&name| name == class.name.text.as_str());
        if let Some(index) =
            builtin.filter(|_| self.in_library() && written_decorator(declaration, "builtin").is_some())
        {
            return ClassId(index as u32);
        }
        let kind = match class.kind {
            ast::ClassKind::Class | ast::ClassKind::Struct => ClassKind::Class,
            ast::ClassKind::Interface => ClassKind::Interface,
            ast::ClassKind::Enum | ast::ClassKind::Flags => ClassKind::Enum,
        };
        let id = self.new_class(class.name, kind, declaration.span);
        self.program.classes_by_start.entry(declaration.span.start).or_insert(id);
        let declared = &mut self.program.classes[id];
        declared.doc = declaration.doc.clone();
        declared.is_struct = class.kind == ast::ClassKind::Struct;
        declared.is_flags = class.kind == ast::ClassKind::Flags;
        declared.is_sealed = declaration.has(Modifier::Sealed);
        declared.is_static = declaration.has(Modifier::Static) && class.kind == ast::ClassKind::Class;
        for variant in &class.variants {
            if self.find_variant(id, variant.name.text).is_some() {
                self.error(
                    variant.name.span,
                    format!("`{}` already has a variant `{}`", class.name.text, variant.name.text),
                );
            }
            let own = self.new_class(variant.name, ClassKind::Variant, variant.name.span);
            self.program.classes[own].parent = Some(self.program.class_type(id));
            self.program.classes[id].variants.push(own);
        }
        id
    }

    pub(super) fn declare_supertypes(&mut self, id: ClassId, class: &ast::Class) {
        self.program.classes[id].type_params = self.declare_type_params(&class.type_params, Some(id));
        let is_interface = class.kind == ast::ClassKind::Interface;
        let (parents, interfaces) = class.extends.split_at(if is_interface { 0 } else { class.extends.len() });
        if let Some(second) = parents.get(1) {
            self.error_with_help(second.span, "a class can extend only one class", "use interfaces for the others");
        }
        self.program.classes[id].parent =
            parents.first().and_then(|parent| self.supertype(id, parent, ClassKind::Class));
        if let (Some(written), Some(parent)) = (parents.first(), self.program.parent(id)) {
            self.check_extension_of(id, parent, written.span);
        }
        for interface in interfaces.iter().chain(&class.implements) {
            let interface = self.supertype(id, interface, ClassKind::Interface);
            self.program.classes[id].interfaces.extend(interface);
        }
        self.type_scope.clear();
    }

    fn supertype(&mut self, id: ClassId, written: &ast::Type, wanted: ClassKind) -> Option<TypeId> {
        let reported = self.diagnostics.len();
        let ty = self.resolve_type(written);
        let shown = self.program.show_type(ty);
        let message = match self.program.class_of(ty).filter(|&class| self.program.classes[class].kind == wanted) {
            Some(class) if !self.program.is_subclass(class, id) => return Some(ty),
            Some(_) => format!("`{}` would inherit from itself through `{shown}`", self.program.class_name(id)),
            None if self.diagnostics.len() > reported => return None,
            None if wanted == ClassKind::Class => format!("`{shown}` is not a class, so it cannot be extended"),
            None => format!("`{shown}` is not an interface"),
        };
        self.error(written.span, message);
        None
    }

    fn in_class<T>(&mut self, id: ClassId, resolve: impl FnOnce(&mut Self) -> T) -> T {
        self.class = Some(id);
        let result = self.with_type_params(&self.program.classes[id].type_params.clone(), resolve);
        self.class = None;
        result
    }

    pub(super) fn declare_members(
        &mut self,
        id: ClassId,
        declaration: &'a ast::Declaration,
        class: &'a ast::Class,
    ) -> Members<'a> {
        let mut written = self.plain_members(id, class);
        let mut is_immutable = written_decorator(declaration, "immutable").is_some();
        if let Some(dataclass) = written_decorator(declaration, "dataclass") {
            is_immutable |= dataclass.args.iter().any(|argument| {
                let ast::Argument::Named(name, value) = argument else { return false };
                name.text == "frozen" && matches!(value.kind, ast::ExprKind::Bool(true))
            });
            let plain =
                ast::Class { members: written.iter().map(|member| (**member).clone()).collect(), ..class.clone() };
            written.extend(super::dataclass::generated_members(&plain, dataclass.span).into_iter().map(Cow::Owned));
        }
        let inherits_immutable =
            self.program.parent(id).is_some_and(|parent| self.program.classes[parent].is_immutable);
        self.program.classes[id].is_immutable = is_immutable || inherits_immutable;
        self.in_class(id, |this| {
            this.declare_variants(id, class);
            if this.program.classes[id].is_flags {
                written.extend(this.flag_methods(id, class).into_iter().map(Cow::Owned));
            }
            let declare = |this: &mut Self, member: Cow<'a, ast::Declaration>| {
                let declared = this.declare_member(id, &member)?;
                this.apply_modifiers(id, &member, declared);
                Some((member, declared))
            };
            let members: Members<'a> = written.into_iter().filter_map(|member| declare(this, member)).collect();
            this.restrict_automatic_properties(id, class);
            this.take_interface_fields(id);
            if !this.program.find_methods(id, Dunder::Invoke.symbol()).is_empty() {
                this.maybe_callable.extend(this.program.lineage(id));
            }
            members
        })
    }

    pub(super) fn new_field(&mut self, owner: ClassId, name: Name, ty: Option<TypeId>) -> FieldId {
        let field =
            Field { name, owner, ty, doc: None, decorators: Vec::new(), has_default: false, is_set_once: false };
        let field = self.program.fields.push(field);
        self.program.classes[owner].fields.push(field);
        field
    }

    fn declare_member(&mut self, id: ClassId, member: &ast::Declaration) -> Option<Member> {
        let is_static = member.has(Modifier::Static);
        match &member.kind {
            DeclarationKind::Variable(variable) if is_static => {
                let ty = variable.ty.as_ref().map(|ty| self.resolve_type(ty));
                let local = self.new_global(variable.name, ty);
                self.program.locals[local].is_captured = true;
                self.note_constant(local, variable);
                self.program.classes[id].statics.push((variable.name.text, Binding::Local(local)));
                Some(Member::Static(local))
            }
            DeclarationKind::Variable(variable) => Some(Member::Field(self.declare_field(id, member, variable))),
            DeclarationKind::Function(name, function) => {
                let kind = match is_static {
                    true => FunctionKind::Plain,
                    false if name.text == self.program.classes[id].name.text && !id.is_builtin() => {
                        FunctionKind::Constructor
                    }
                    false => FunctionKind::Method,
                };
                let declared = self.new_function(*name, kind, member.span);
                self.declare_signature(declared, function);
                self.add_overload(id, declared);
                Some(Member::Function(declared))
            }
            DeclarationKind::Destructor(name, function) => {
                if name.text != self.program.classes[id].name.text {
                    self.error(
                        name.span,
                        format!("a destructor is named after its class: `~{}`", self.program.class_name(id)),
                    );
                }
                if let Some(param) = function.params.first() {
                    self.error(param.name.span, "a destructor takes no arguments");
                }
                let declared = self.new_function(
                    Name { text: format!("~{}", name.text).into(), ..*name },
                    FunctionKind::Method,
                    member.span,
                );
                self.declare_signature(declared, function);
                self.program.classes[id].destructor = Some(declared);
                Some(Member::Function(declared))
            }
            DeclarationKind::Class(_) | DeclarationKind::Alias(..) => {
                self.error(member.span, "a type cannot be declared inside a class; move it to the top level");
                None
            }
            DeclarationKind::Init(_) => {
                self.error_with_help(
                    member.span,
                    "an `init` block needs a primary constructor",
                    "write `()` after the name of the class",
                );
                None
            }
            DeclarationKind::Property(..) => unreachable!("properties have been written out"),
        }
    }

    fn declare_field(&mut self, id: ClassId, member: &ast::Declaration, variable: &ast::Variable) -> FieldId {
        let name = variable.name;
        let ty = variable.ty.as_ref().map(|ty| self.resolve_type(ty));
        let is_set_once = written_decorator(member, "immutable").is_some();
        if is_set_once && variable.value.is_some() {
            let message = format!("the set-once field `{}` cannot have a default", name.text);
            self.error_with_help(name.span, message, "assign it in the constructor");
        }
        if let Some(earlier) = self.program.find_field(id, name.text) {
            let Field { owner, ty: earlier_type, .. } = self.program.fields[earlier];
            let is_generic = earlier_type.is_some_and(|ty| !self.program.type_params_in(ty).is_empty());
            if owner == id {
                self.error(name.span, format!("there is already a field named `{}`", name.text));
            } else if earlier_type != ty && !is_generic {
                let parent = self.program.class_name(owner);
                self.error(
                    name.span,
                    format!("`{parent}` already declares the field `{}` with another type", name.text),
                );
            }
            return earlier;
        }
        let field = self.new_field(id, name, ty);
        let declared = &mut self.program.fields[field];
        declared.doc = member.doc.clone();
        declared.has_default = variable.value.is_some();
        declared.is_set_once = is_set_once || variable.is_const;
        field
    }

    fn add_overload(&mut self, id: ClassId, function: FunctionId) {
        let Function { name: Name { text: name, .. }, kind, .. } = self.program.functions[function];
        let class = &self.program.classes[id];
        let existing = match kind {
            FunctionKind::Constructor => class.constructors,
            FunctionKind::Method => {
                class.methods.iter().copied().find(|&group| self.program.groups[group].name == name)
            }
            _ => class.statics.iter().find_map(|&(own, binding)| match binding {
                Binding::Function(group) if own == name => Some(group),
                _ => None,
            }),
        };
        if let Some(group) = existing {
            return self.program.groups[group].functions.push(function);
        }
        let group = self.program.groups.push(Group { name, functions: vec![function] });
        let class = &mut self.program.classes[id];
        match kind {
            FunctionKind::Constructor => class.constructors = Some(group),
            FunctionKind::Method => class.methods.push(group),
            _ => class.statics.push((name, Binding::Function(group))),
        }
    }

    /// A class gains the fields that its interfaces declare.
    fn take_interface_fields(&mut self, id: ClassId) {
        if self.program.classes[id].kind != ClassKind::Class {
            return;
        }
        for interface in self.program.supertypes(id) {
            if self.program.classes[interface].kind != ClassKind::Interface {
                continue;
            }
            for wanted in self.program.classes[interface].fields.clone() {
                let Field { name, ty, .. } = self.program.fields[wanted];
                let is_generic = ty.is_some_and(|ty| !self.program.type_params_in(ty).is_empty());
                match self.program.find_field(id, name.text) {
                    None => _ = self.new_field(id, name, ty.filter(|_| !is_generic)),
                    Some(own) if is_generic || self.program.fields[own].ty == ty => {}
                    Some(_) => {
                        let class = self.program.classes[id].name;
                        let interface = self.program.class_name(interface);
                        let message = format!(
                            "`{}` has the field `{}` with another type than `{interface}` declares",
                            class.text, name.text
                        );
                        self.error(class.span, message);
                    }
                }
            }
        }
    }

    /// Resolves the bodies of members. What runs at the class's place in the module goes to `out`.
    pub(super) fn define_class(
        &mut self,
        id: ClassId,
        declaration: &ast::Declaration,
        members: Members,
        out: &mut Vec<Stmt>,
    ) {
        let name = self.program.classes[id].name;
        if self.program.classes[id].is_struct {
            self.check_struct(id);
        }
        let clause =
            if let DeclarationKind::Class(class) = &declaration.kind { class.where_clause.as_ref() } else { None };

        self.in_class(id, |this| {
            let mut defaults = Vec::new();
            let has_fields = members.iter().any(|(_, member)| matches!(member, Member::Field(_)));
            let initialiser = (has_fields || clause.is_some())
                .then(|| this.new_function(name, FunctionKind::Constructor, declaration.span));
            if let (Some(clause), Some(initialiser)) = (clause, initialiser) {
                let clause = this.in_frame(initialiser, |this| this.expression(clause));
                defaults.push(this.clause_guard(&clause));
                this.program.classes[id].where_clause = Some(clause);
            }
            for (written, member) in &members {
                match (&written.kind, *member, initialiser) {
                    (DeclarationKind::Variable(variable), Member::Field(field), Some(initialiser)) => {
                        this.in_frame(initialiser, |this| {
                            let decorators = this.decorators(&written.decorators);
                            this.program.fields[field].decorators.extend(decorators);
                            let value = this.initial_value(variable);
                            defaults.extend(value.map(|value| stmt(StmtKind::InitField(field, value), written.span)));
                        })
                    }
                    (DeclarationKind::Variable(variable), Member::Static(local), _) => {
                        this.define_static(local, variable, out)
                    }
                    (
                        DeclarationKind::Function(_, function) | DeclarationKind::Destructor(_, function),
                        Member::Function(declared),
                        _,
                    ) => this.define_function(declared, written, function, out),
                    _ => {}
                }
            }
            if let Some(initialiser) = initialiser {
                this.program.functions[initialiser].body = Some(defaults);
                this.program.classes[id].initialiser = Some(initialiser);
            }
        });
        let decorators = self.decorators(&declaration.decorators);
        if let Some(wrapper) = self.apply_decorators(&decorators, ExprKind::Class(id), name, out) {
            self.mention(Mention::Class(id));
            self.program.classes[id].wrapper = Some(wrapper);
        }
        self.program.classes[id].decorators = decorators;
    }

    fn define_static(&mut self, local: LocalId, variable: &ast::Variable, out: &mut Vec<Stmt>) {
        let value = self.initial_value(variable);
        // Classes may be used above their declarations, so statics that depend on nothing are set first.
        let is_literal = value.as_ref().is_none_or(desugar::is_literal);
        let declaration = stmt(StmtKind::Let(local, value), variable.name.span);
        if is_literal {
            return self.prologue.push(declaration);
        }
        out.push(declaration);
        self.mention(Mention::Initialised(local));
    }
}
