//! Expressions, and the names in them.

use super::desugar::{expr, int, null, string};
use super::early_reads::Mention;
use super::hir::*;
use super::{Resolver, literals};
use gebc_grammar::ast::{self, StringPart};

/// What a name, or a dotted chain of names, leads to.
pub enum Path {
    Binding(Binding),
    Value(ExprKind),
}

impl Resolver<'_> {
    pub(super) fn expression(&mut self, written: &ast::Expr) -> Expr {
        expr(self.expression_kind(written), written.span)
    }

    pub(super) fn expressions(&mut self, written: &[ast::Expr]) -> Vec<Expr> {
        written.iter().map(|value| self.expression(value)).collect()
    }

    pub(super) fn expression_or_null(&mut self, written: Option<&ast::Expr>, span: Span) -> Expr {
        written.map_or(null(span), |value| self.expression(value))
    }

    fn boxed(&mut self, written: &ast::Expr) -> Box<Expr> {
        Box::new(self.expression(written))
    }

    fn expression_kind(&mut self, written: &ast::Expr) -> ExprKind {
        use ast::ExprKind as Written;
        let span = written.span;
        if let Some(value) = literals::constant(written) {
            return ExprKind::Const(value);
        }
        match &written.kind {
            Written::Null | Written::Bool(_) | Written::Int(_) => self.invalid(span, "this number has no digits"),
            Written::Float(_) => self.invalid(span, "this number is too large for a `float`"),
            Written::Decimal(_) => self.invalid(span, format!("an exponent can be at most {}", literals::MAX_EXPONENT)),
            Written::String(parts) => {
                ExprKind::Interpolate(parts.iter().map(|part| self.string_part(part, span)).collect())
            }
            Written::Name(_) | Written::ImplicitCase(_) | Written::Member { .. } => {
                let path = self.path(written);
                self.path_value(path, written)
            }
            Written::List(items) => ExprKind::Collection(CollectionKind::List, self.items(items)),
            Written::Braces(items) => {
                let is_set = items.iter().any(|item| matches!(item, ast::Item::Value(_)));
                if is_set && items.iter().any(|item| matches!(item, ast::Item::Entry(..))) {
                    return self.invalid(
                        span,
                        "these braces mix the `key: value` entries of a dict with the bare values of a set",
                    );
                }
                ExprKind::Collection(if is_set { CollectionKind::Set } else { CollectionKind::Dict }, self.items(items))
            }
            Written::Comprehension { in_braces, item, clauses } => self.comprehension(*in_braces, item, clauses, span),
            Written::Function(function) => ExprKind::Literal(self.function_literal(None, function)),
            Written::Unary(op, operand) => ExprKind::Unary(*op, self.boxed(operand)),
            Written::Binary(op, left, right) => ExprKind::Binary(*op, self.boxed(left), self.boxed(right)),
            Written::Logical(op, left, right) => ExprKind::Logical(*op, self.boxed(left), self.boxed(right)),
            Written::Range { start, end, step, exclusive } => ExprKind::Range {
                start: self.boxed(start),
                end: self.boxed(end),
                step: step.as_ref().map(|step| self.boxed(step)),
                exclusive: *exclusive,
            },
            Written::Conditional(condition, then, otherwise) => {
                ExprKind::Conditional(self.boxed(condition), self.boxed(then), self.boxed(otherwise))
            }
            Written::Pipe(value, target) => self.pipe(value, target),
            Written::Assign(op, target, value) => match (&target.kind, op) {
                (Written::List(items), AssignOp::Plain) => self.assign_list(items, value, span),
                _ => self.assignment(*op, target, |this| this.expression(value), false),
            },
            Written::Step(op, target) => self.assignment(AssignOp::Compound(*op), target, |_| int(1, span), true),
            Written::Cast(value, ty) => ExprKind::Cast(self.boxed(value), self.use_type(ty)),
            Written::InstanceOf(value, ty) => ExprKind::InstanceOf(self.boxed(value), self.use_type(ty)),
            Written::Index(object, index) => match (self.expression(object), self.expression(index)) {
                (object, Expr { kind: ExprKind::Range { start, end, step, exclusive }, .. }) => {
                    let exclusive = expr(ExprKind::Const(Const::Bool(exclusive)), span);
                    let args = vec![object, *start, *end, step.map_or(null(span), |step| *step), exclusive];
                    self.call_core(CoreFunction::SliceByRange, args, span).kind
                }
                (object, index) => ExprKind::Index(object.into(), index.into()),
            },
            Written::Slice { object, bounds } => {
                let mut args = vec![self.expression(object)];
                args.extend(bounds.iter().map(|bound| self.expression_or_null(bound.as_ref(), span)));
                self.call_core(CoreFunction::SliceOf, args, span).kind
            }
            Written::Call { callee, type_args, args } => self.call(callee, type_args, None, args, span),
            Written::Await(task) => {
                let task = self.expression(task);
                self.call_core(CoreFunction::AwaitValue, vec![task], span).kind
            }
            Written::Match(matched) => self.match_expression(matched),
            Written::Binder(..) => self.invalid(span, "a type and a name can stand here only in a `case` pattern"),
        }
    }

    fn string_part(&mut self, part: &StringPart, span: Span) -> Expr {
        match part {
            StringPart::Text(text) => string(text, span),
            StringPart::Value { value, format: None } => self.expression(value),
            StringPart::Value { value, format: Some(spec) } => {
                let args = vec![self.expression(value), string(spec, value.span)];
                self.call_core(CoreFunction::FormatValue, args, value.span)
            }
        }
    }

    fn items(&mut self, items: &[ast::Item]) -> Vec<Item> {
        let resolve = |item: &ast::Item| match item {
            ast::Item::Value(value) => Item::Value(self.expression(value)),
            ast::Item::Entry(key, value) => Item::Entry(self.expression(key), self.expression(value)),
            ast::Item::Spread(value) => Item::Spread(self.expression(value)),
        };
        items.iter().map(resolve).collect()
    }

    fn assignment(
        &mut self,
        op: AssignOp,
        target: &ast::Expr,
        value: impl FnOnce(&mut Self) -> Expr,
        gives_old: bool,
    ) -> ExprKind {
        if let Some(name) = self.parent_property(target) {
            let value = value(self);
            return self.assign_parent_property(op, name, value, gives_old);
        }
        self.set_missing_static(op, target, value).unwrap_or_else(|value| ExprKind::Assign {
            op,
            target: self.target(target).into(),
            value: value(self).into(),
            gives_old,
        })
    }

    /// What an assignment writes to.
    pub(super) fn target(&mut self, written: &ast::Expr) -> Expr {
        let target = self.expression(written);
        match target.kind {
            ExprKind::Local(local) => {
                let declared = &mut self.program.locals[local];
                declared.is_reassigned = true;
                let name = declared.name.text;
                if declared.is_const {
                    self.error_with_help(
                        target.span,
                        format!("cannot assign to the constant `{name}`"),
                        "declare it with `let` to make it a variable",
                    );
                } else if name == "this" {
                    self.error(target.span, "cannot assign to `this`");
                }
            }
            ExprKind::Member { optional: false, .. } | ExprKind::Index(..) | ExprKind::Error => {}
            _ => self.error(target.span, "only a variable, a field or a subscript can be assigned to"),
        }
        target
    }

    pub(super) fn this(&mut self, span: Span) -> ExprKind {
        match self.program.functions[self.function()].this {
            Some(this) => {
                self.use_local(this);
                ExprKind::Local(this)
            }
            None => self.invalid(span, "`this` exists only inside an instance method or a constructor"),
        }
    }

    /// Follows names through modules, classes and enums for as long as they are known here.
    pub(super) fn path(&mut self, written: &ast::Expr) -> Path {
        let span = written.span;
        match &written.kind {
            ast::ExprKind::Name(name) => match self.lookup(*name) {
                Some(Binding::Local(local)) if !self.program.locals[local].is_module_level => {
                    Path::Binding(Binding::Local(local))
                }
                _ if let Some(param) = self.value_param(*name) => Path::Value(self.template_value(param, span)),
                Some(binding) => Path::Binding(binding),
                None if *name == "this" => Path::Value(self.this(span)),
                None => Path::Value(self.unbound_name(Name { text: *name, span })),
            },
            _ if let Some(value) = self.get_missing_static(written) => Path::Value(value.kind),
            _ if let Some(name) = self.parent_property(written) => {
                Path::Value(self.call_parent_accessor(super::properties::GET, name, None).kind)
            }
            ast::ExprKind::Member { object, name, optional } => {
                let owner = self.member_owner(object);
                self.static_member(&owner, *name).unwrap_or_else(|| {
                    let object = expr(self.path_value(owner, object), object.span).into();
                    Path::Value(ExprKind::Member { object, name: *name, optional: *optional })
                })
            }
            ast::ExprKind::ImplicitCase(name) => self.implicit_case(*name, span),
            _ => Path::Value(self.expression_kind(written)),
        }
    }

    /// What stands before a `.`.
    pub(super) fn member_owner(&mut self, object: &ast::Expr) -> Path {
        let mut names = Vec::new();
        let mut root = object;
        while let (ast::ExprKind::Member { object, name, .. }, true) = (&root.kind, names.len() < 8) {
            names.insert(0, *name);
            root = object;
        }
        if let ast::ExprKind::Name(text) = root.kind {
            let name = Name { text, span: root.span };
            names.insert(0, name);
            match self.lookup(text) {
                Some(Binding::Local(_)) => {}
                _ if let Some(module) = self.module_by_full_path(&names) => {
                    return Path::Binding(Binding::Module(module));
                }
                None if self.is_own_member(text) => {}
                None if crate::load::is_library_module(&text) && self.find_type(text, Vec::new()).is_none() => {
                    let message = format!("module `{text}` is used without an import");
                    self.error_with_help(name.span, message, format!("add `import {text};`"));
                    return Path::Value(ExprKind::Error);
                }
                _ => {}
            }
        }
        self.path(object)
    }

    pub(super) fn static_member(&mut self, owner: &Path, name: Name) -> Option<Path> {
        match *owner {
            Path::Binding(Binding::Module(module)) => {
                let own_name = self.program.modules[module].name;
                if name.text == TYPE_MEMBER
                    && let Some(ty) = self.find_type(own_name, Vec::new())
                {
                    return Some(Path::Value(ExprKind::Type(ty)));
                }
                Some(self.export(module, name).map_or(Path::Value(ExprKind::Error), Path::Binding))
            }
            Path::Binding(Binding::Class(class)) => {
                let member = self
                    .find_variant(class, name.text)
                    .map(Binding::Class)
                    .or(self.program.find_static(class, name.text));
                member.into_iter().for_each(|member| self.check_static_access(member, name));
                let own_type =
                    (name.text == TYPE_MEMBER).then(|| Path::Value(ExprKind::Type(self.program.class_type(class))));
                member.map(Path::Binding).or(own_type)
            }
            Path::Binding(Binding::Alias(ty)) | Path::Value(ExprKind::Type(ty)) if name.text == TYPE_MEMBER => {
                Some(Path::Value(ExprKind::Type(ty)))
            }
            Path::Binding(Binding::Alias(ty)) => {
                self.static_member(&Path::Binding(Binding::Class(self.program.class_of(ty)?)), name)
            }
            _ => None,
        }
    }

    fn unbound_name(&mut self, name: Name) -> ExprKind {
        if name.text == super::dataclass::WITH_FIELDS {
            return ExprKind::Function(self.program.core_function(CoreFunction::WithFields));
        }
        match self.find_type(name.text, Vec::new()) {
            Some(ty) => {
                self.capture_bindings(ty);
                ExprKind::Type(ty)
            }
            None => self.own_member(name).unwrap_or_else(|| {
                self.unknown_name(name, "name");
                ExprKind::Error
            }),
        }
    }

    pub(super) fn path_value(&mut self, path: Path, written: &ast::Expr) -> ExprKind {
        match (path, &written.kind) {
            (Path::Value(value), _) => value,
            (Path::Binding(binding), &ast::ExprKind::Name(text)) => {
                self.binding_value(binding, Name { text, span: written.span })
            }
            (Path::Binding(binding), _) => self.binding_value(binding, Name { text: "".into(), span: written.span }),
        }
    }

    pub(super) fn binding_value(&mut self, binding: Binding, name: Name) -> ExprKind {
        match binding {
            Binding::Local(local) => {
                self.use_local(local);
                ExprKind::Local(local)
            }
            Binding::Function(group) => {
                self.mention(Mention::Group(group));
                ExprKind::Function(group)
            }
            Binding::Class(class) => {
                self.mention(Mention::Class(class));
                ExprKind::Class(class)
            }
            Binding::Alias(ty) => ExprKind::Type(ty),
            // `string` and `bytes` name both a module and a type.
            Binding::Module(_) if let Some(ty) = self.find_type(name.text, Vec::new()) => ExprKind::Type(ty),
            Binding::Module(module) => {
                let module = self.program.modules[module].name;
                self.error_with_help(
                    name.span,
                    format!("module `{module}` is not a value"),
                    "name one of its members after a `.`",
                );
                ExprKind::Error
            }
        }
    }
}
