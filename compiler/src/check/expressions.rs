//! The type of each expression.

use super::Checker;
use super::types::{Ty, Value};
use crate::diagnostic::Diagnostic;
use crate::resolve::class_of_constant;
use crate::resolve::hir::*;

fn literal(ty: Ty) -> Value {
    Value { ty, is_plain: true, is_exact: true }
}

impl Checker<'_> {
    /// An expression whose place has a declared type, which gives a constructor its type arguments.
    pub(super) fn expression_for(&mut self, expr: &Expr, wanted: &Ty) -> Value {
        self.expect(expr, wanted);
        match &expr.kind {
            ExprKind::Call(call) => self.call(call, expr.span, wanted),
            _ => self.expression(expr),
        }
    }

    pub(super) fn expression(&mut self, expr: &Expr) -> Value {
        let span = expr.span;
        match &expr.kind {
            ExprKind::Const(value) => literal(Ty::of(class_of_constant(value))),
            ExprKind::Local(local) => self.variable(*local, span),
            ExprKind::Function(group) => {
                self.deprecated_function(&self.program.groups[*group].functions, span);
                Value::deduced(Ty::Callable)
            }
            ExprKind::Class(class) => {
                let is_variant = self.program.classes[*class].kind == ClassKind::Variant
                    && self.program.classes[*class].fields.is_empty();
                self.program
                    .parent(*class)
                    .filter(|_| is_variant)
                    .map_or(Value::UNKNOWN, |owner| Value::plain(Ty::of(owner)))
            }
            ExprKind::TemplateValue(param) => {
                self.program.type_params[*param].value_class.map_or(Value::UNKNOWN, |class| Value::plain(Ty::of(class)))
            }
            ExprKind::Undecorated(_) | ExprKind::Type(_) | ExprKind::Error => Value::UNKNOWN,
            ExprKind::Literal(function) => {
                self.check_function(*function);
                let is_generator = self.program.functions[*function].kind == FunctionKind::Generator;
                if is_generator { Value::UNKNOWN } else { Value::deduced(Ty::Callable) }
            }
            ExprKind::Interpolate(parts) => {
                parts.iter().for_each(|part| _ = self.expression(part));
                literal(Ty::of(ClassId::STRING))
            }
            ExprKind::Collection(kind, items) => self.collection(*kind, items),
            ExprKind::Unary(op, operand) => self.unary(*op, operand),
            ExprKind::Binary(op, left, right) => {
                let operands = (self.expression(left), self.expression(right));
                self.expect_or_search(right, &operands.0.ty);
                match operands.1.ty.class() {
                    Some(class) if *op == BinaryOp::In && class.is_collection() => {
                        self.expect(left, &operands.1.ty.argument(0));
                        self.expect(right, &Ty::Class(class, [operands.0.ty.clone()].into()));
                    }
                    _ => self.expect_or_search(left, &operands.1.ty),
                }
                if matches!(op, BinaryOp::Eq | BinaryOp::Ne | BinaryOp::Is | BinaryOp::IsNot) {
                    self.narrow(left);
                    self.narrow(right);
                }
                self.binary(*op, &operands.0, &operands.1, right, span)
            }
            ExprKind::Logical(LogicalOp::Coalesce, left, right) => {
                let left = Value::deduced(self.expression(left).ty.without_null());
                self.expect(right, &left.ty);
                either(left, self.expression(right))
            }
            ExprKind::Logical(_, left, right) => {
                self.condition(left);
                self.condition(right);
                Value::deduced(Ty::of(ClassId::BOOL))
            }
            ExprKind::Conditional(condition, then, otherwise) => {
                self.condition(condition);
                either(self.expression(then), self.expression(otherwise))
            }
            ExprKind::Range { start, end, step, .. } => {
                [start, end].into_iter().chain(step).for_each(|bound| _ = self.expression(bound));
                Value::UNKNOWN
            }
            ExprKind::Assign { op, target, value, gives_old } => {
                let old = self.assignment(*op, target, value, span);
                if *gives_old && old.class().is_some_and(|class| !class.is_builtin()) {
                    self.extensions.push((Extension::ObjectStep, span));
                }
                Value::UNKNOWN
            }
            ExprKind::Cast(value, ty) => {
                let from = self.expression(value).ty.class();
                let is_numbered = |class: ClassId| {
                    self.program.classes[class].backing_type == Some(*ty)
                        && self.program.find_methods(class, Dunder::Int.symbol()).is_empty()
                };
                if self.program.class_of(*ty) == Some(ClassId::INT) && from.is_some_and(is_numbered) {
                    self.extensions.push((Extension::EnumAsInt, span));
                }
                self.expect(value, &self.declared(Some(*ty)));
                // A cast to a collection does not look at the elements.
                let ty = self.declared(Some(*ty));
                Value::plain(ty.class().filter(|class| class.is_collection()).map_or(ty, Ty::of))
            }
            ExprKind::InstanceOf(value, _) | ExprKind::TypeOf(value) => {
                self.expression(value);
                self.narrow(value);
                if let ExprKind::TypeOf(_) = expr.kind { Value::UNKNOWN } else { Value::deduced(Ty::of(ClassId::BOOL)) }
            }
            ExprKind::Member { object, name, optional } => {
                let receiver = self.expression(object);
                let mut value = self.read_member(&receiver, *name);
                let this = self.program.functions[self.function].this;
                value.is_plain = matches!(object.kind, ExprKind::Local(local) if Some(local) == this);
                if name.text == TYPE_MEMBER || VariantPart::parse(&name.text) == Some(VariantPart::Name) {
                    self.narrow(object);
                }
                self.check_payload_read(object, &receiver, *name);
                if *optional { Value::UNKNOWN } else { value }
            }
            ExprKind::Index(object, index) => {
                let collection = self.expression(object).ty;
                self.subscript(&collection, index)
            }
            ExprKind::Call(call) => self.call(call, span, &Ty::Unknown),
            ExprKind::Match(subject, arms) => self.matching(subject, arms),
            ExprKind::Block(body, value) => {
                self.block(body);
                Value::deduced(self.expression(value).ty)
            }
            ExprKind::Assertion(inner) => {
                self.expression(inner);
                Value::UNKNOWN
            }
        }
    }

    pub(super) fn variable(&mut self, local: LocalId, span: Span) -> Value {
        let declared = &self.program.locals[local];
        if self.deleted.remove(&local) {
            let error = Diagnostic::error(span, format!("use of destroyed binding `{}`", declared.name.text));
            self.diagnostics.push(error.help("`del` ended it; declare it again with `let`"));
        }
        let function = &self.program.functions[self.function];
        match (declared.ty, function.class) {
            (Some(_), _) => Value::plain(self.declared(declared.ty)),
            (None, Some(class)) if function.this == Some(local) => Value::deduced(Ty::of(class)),
            _ if let Some(element) = self.loop_elements.get(&local) => element.clone(),
            // Nothing holds an inferred type at run time, so a later assignment may have put anything there.
            _ => self.inferred.get(&local).filter(|_| !declared.is_reassigned).cloned().unwrap_or(Value::UNKNOWN),
        }
    }

    fn subscript(&mut self, collection: &Ty, index: &Expr) -> Value {
        let position = self.expression(index);
        let wanted = Ty::of(ClassId::INT);
        self.expect(index, &collection.argument(0));
        let is_sequence = matches!(collection.class(), Some(ClassId::LIST | ClassId::STRING | ClassId::BYTES));
        if is_sequence && position.ty.class().is_some_and(|class| class.is_builtin() && class != ClassId::INT) {
            self.report(self.misfit("a position must be", &wanted, index, &position), false);
        }
        element(collection)
    }

    fn narrow(&mut self, tested: &Expr) {
        if let ExprKind::Local(local) = tested.kind {
            self.narrowed.insert(local);
        }
    }

    fn collection(&mut self, kind: CollectionKind, items: &[Item]) -> Value {
        let mut firsts = Vec::new();
        let mut seconds = Vec::new();
        for item in items {
            match item {
                Item::Value(value) => firsts.push(self.expression(value).ty),
                Item::Entry(key, value) => {
                    firsts.push(self.expression(key).ty);
                    seconds.push(self.expression(value).ty);
                }
                Item::Spread(value) => _ = self.expression(value),
            }
        }
        match kind {
            CollectionKind::List => literal(Ty::Class(ClassId::LIST, [Ty::mixed(firsts)].into())),
            CollectionKind::Set => literal(Ty::Class(ClassId::SET, [Ty::mixed(firsts)].into())),
            // Braces without an entry may also stand for a set.
            CollectionKind::Dict if seconds.is_empty() => Value::UNKNOWN,
            CollectionKind::Dict => literal(Ty::Class(ClassId::DICT, [Ty::mixed(firsts), Ty::mixed(seconds)].into())),
        }
    }

    /// Gives the type that the target has.
    fn assignment(&mut self, op: AssignOp, target: &Expr, source: &Expr, span: Span) -> Ty {
        let owner = match &target.kind {
            ExprKind::Member { object, .. } | ExprKind::Index(object, _) => self.expression(object),
            _ => Value::UNKNOWN,
        };
        let old = match &target.kind {
            ExprKind::Local(local) if op == AssignOp::Plain => {
                Value::plain(self.declared(self.program.locals[*local].ty))
            }
            ExprKind::Local(local) => self.variable(*local, target.span),
            ExprKind::Member { name, .. } => {
                if let Some(class) = owner
                    .ty
                    .class()
                    .filter(|_| op != AssignOp::Plain && self.program.property_names.contains(&name.text))
                {
                    self.check_access(class, *name, false);
                }
                self.field_value(&owner, name.text)
            }
            ExprKind::Index(_, index) => self.subscript(&owner.ty, index),
            _ => Value::UNKNOWN,
        };
        let first = if let ExprKind::Local(local) = target.kind { self.inferred.get(&local) } else { None };
        let held = first.map_or(old.ty.clone(), |first| first.ty.clone());
        match target.kind {
            ExprKind::Local(_) => self.expect(source, &held),
            _ => self.expect_or_search(source, &held),
        }
        let is_template = |class: ClassId| self.program.has_value_params(&self.program.classes[class].type_params);
        let gives_constants = matches!(target.kind, ExprKind::Local(_)) && old.ty.class().is_some_and(is_template);
        let mut value = if gives_constants { self.expression_for(source, &old.ty) } else { self.expression(source) };
        if let AssignOp::Compound(op) = op {
            value = Value::deduced(self.binary(op, &old, &value, source, span).ty);
        }
        match &target.kind {
            ExprKind::Local(local) => self.assign_variable(*local, source, &value),
            ExprKind::Member { object, name, .. } => {
                self.write_member(&owner, *name, source, &value);
                if self.is_struct(&owner.ty) {
                    self.check_struct_place(object);
                }
            }
            ExprKind::Index(..) if owner.ty.is(ClassId::LIST) => self.store_element(&owner.ty, 0, source, &value),
            ExprKind::Index(..) if owner.ty.is(ClassId::DICT) => self.store_element(&owner.ty, 1, source, &value),
            _ => {}
        }
        held
    }

    fn matching(&mut self, subject: &Expr, arms: &[Arm]) -> Value {
        let matched = self.expression(subject);
        self.narrow(subject);
        arms.iter().for_each(|arm| self.expect_pattern(&arm.pattern, &matched.ty));
        self.exhaustiveness(&matched.ty, arms, subject.span);
        let results = arms.iter().map(|arm| {
            self.branch(|this| {
                arm.guard.iter().for_each(|guard| this.condition(guard));
                this.expression(&arm.body)
            })
        });
        results
            .reduce(either)
            .filter(|result| !result.ty.is(ClassId::NULL))
            .map_or(Value::UNKNOWN, |result| Value::deduced(result.ty))
    }
}

fn either(one: Value, other: Value) -> Value {
    if one.ty == other.ty { Value::deduced(one.ty) } else { Value::UNKNOWN }
}

fn element(collection: &Ty) -> Value {
    match collection.class() {
        _ if collection.is_literal_collection() => Value::UNKNOWN,
        Some(ClassId::LIST) => Value::deduced(collection.argument(0)),
        Some(ClassId::DICT) => Value::deduced(collection.argument(1)),
        _ => Value::UNKNOWN,
    }
}
