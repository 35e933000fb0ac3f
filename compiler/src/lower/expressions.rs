//! Expressions, other than operators and calls.

use super::builder::Builder;
use super::layouts::Made;
use super::places::{may_write, value_at};
use crate::ir::tables::kind;
use crate::ir::{Op, Value};
use crate::resolve::hir::*;

/// The elements of a longer literal are pushed one by one, so that few values are live at once.
const MAX_ELEMENTS_AT_ONCE: usize = 32;

impl Builder<'_, '_> {
    pub(super) fn expression(&mut self, expr: &Expr) -> Value {
        self.expression_for(expr, None)
    }

    /// `wanted` is the type that the context declares. It picks among overloads, gives a constructor
    /// its type arguments and an empty literal its tag; the caller still checks the value.
    pub(super) fn expression_for(&mut self, expr: &Expr, wanted: Option<TypeId>) -> Value {
        let span = expr.span;
        match &expr.kind {
            ExprKind::Const(value) => self.constant(value),
            &ExprKind::Local(local) => {
                let value = self.read(local);
                if self.is_this(local) { self.snapshot(value) } else { value }
            }
            &ExprKind::Function(group) => self.make(Made::Function(group), &[]),
            &ExprKind::Undecorated(function) => {
                match self.receiver.filter(|_| self.program.functions[function].has_receiver()) {
                    Some(receiver) => self.make(Made::Bound(function, true), &[receiver]),
                    None => self.make(Made::Undecorated(function), &[]),
                }
            }
            &ExprKind::Class(class) => self.class_value(class),
            &ExprKind::Type(ty) => self.type_value(ty),
            &ExprKind::TemplateValue(param) => self.template_value(param),
            &ExprKind::Literal(function) => self.closure(function),
            ExprKind::Interpolate(parts) => self.interpolate(parts, span),
            ExprKind::Collection(kind, items) => self.collection(*kind, items, wanted, span),
            ExprKind::Unary(op, operand) => {
                let operand = self.expression(operand);
                self.at(span);
                self.unary(*op, operand)
            }
            ExprKind::Binary(op, left, right) => {
                let left = self.expression(left);
                let right = self.expression(right);
                self.at(span);
                self.binary(*op, left, right)
            }
            ExprKind::Logical(LogicalOp::Coalesce, left, right) => {
                let left = self.expression(left);
                self.or_else(left, |this| this.expression_for(right, wanted))
            }
            ExprKind::Logical(..) => self.conditional(expr, |this| this.bool(true), |this| this.bool(false)),
            ExprKind::Conditional(condition, then, otherwise) => self.conditional(
                condition,
                |this| this.expression_for(then, wanted),
                |this| this.expression_for(otherwise, wanted),
            ),
            ExprKind::Range { start, end, step, exclusive } => {
                let start = self.expression(start);
                let end = self.expression(end);
                let step = step.as_ref().map(|step| self.expression(step)).unwrap_or_else(|| self.null());
                let exclusive = self.bool(*exclusive);
                self.at(span);
                self.call_core(CoreFunction::MakeRange, &[start, end, step, exclusive])
            }
            ExprKind::Assign { op, target, value, gives_old } => self.assign(*op, target, value, *gives_old, span),
            &ExprKind::Cast(ref value, ty) => {
                let picks_overload =
                    matches!(&value.kind, ExprKind::Call(call) if !matches!(call.callee, Callee::Construct(_)));
                let value = self.expression_for(value, picks_overload.then_some(ty));
                self.at(span);
                self.cast(value, ty)
            }
            &ExprKind::InstanceOf(ref value, ty) => {
                let value = self.expression(value);
                self.is_type(value, ty)
            }
            ExprKind::TypeOf(value) => {
                let value = self.expression(value);
                self.emit(Op::TypeOf, &[value])
            }
            ExprKind::Member { object, name, optional } => {
                let object = self.receiver_expression(object);
                self.get_field(object, *name, *optional)
            }
            ExprKind::Index(container, key) => {
                let container = self.expression(container);
                let key = self.expression(key);
                self.at(span);
                self.index(container, key)
            }
            ExprKind::Call(call) => self.call(call, wanted, span),
            ExprKind::Match(subject, arms) => {
                let meeting = self.meeting();
                self.match_arms(subject, arms, span, &mut |this, body| {
                    let value = this.expression_for(body, wanted);
                    let [next] = this.blocks();
                    this.deliver(meeting, value, next);
                });
                self.block = meeting;
                self.body.blocks[meeting].params[0]
            }
            ExprKind::Block(body, value) => self.scoped(|this| {
                body.iter().for_each(|stmt| this.statement(stmt));
                this.expression(value)
            }),
            ExprKind::Assertion(check) if self.lowerer.assertions => self.expression(check),
            ExprKind::Assertion(_) => self.null(),
            ExprKind::Error => unreachable!("a program with errors is not lowered"),
        }
    }

    pub(super) fn get_field(&mut self, object: Value, name: Name, optional: bool) -> Value {
        self.at(name.span);
        self.unless_null(object, optional, |this| this.get_member_of(object, name.text))
    }

    pub(super) fn class_value(&mut self, class: ClassId) -> Value {
        let declared = &self.program.classes[class];
        if declared.kind == ClassKind::Variant && declared.fields.is_empty() {
            return self.emit(Op::Singleton(class), &[]);
        }
        self.make(Made::ClassValue(class), &[])
    }

    /// With `optional`, gives null for a null `object` rather than what `access` does.
    pub(super) fn unless_null(
        &mut self,
        object: Value,
        optional: bool,
        access: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        if !optional {
            return access(self);
        }
        let is_null = self.is_kind(object, kind::NULL);
        self.choose(is_null, Self::null, access)
    }

    fn conditional(
        &mut self,
        condition: &Expr,
        then: impl FnOnce(&mut Self) -> Value,
        otherwise: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let meeting = self.meeting();
        let [yes, no] = self.blocks();
        self.condition(condition, yes, no);
        self.block = yes;
        let value = then(self);
        self.deliver(meeting, value, no);
        let value = otherwise(self);
        self.meet(meeting, value)
    }

    fn interpolate(&mut self, parts: &[Expr], span: Span) -> Value {
        let is_inert = |part: &Expr| matches!(part.kind, ExprKind::Const(_) | ExprKind::Local(_));
        let last_active = parts.iter().rposition(|part| !is_inert(part)).unwrap_or(0);
        let mut values = Vec::new();
        for (index, part) in parts.iter().enumerate() {
            let mut value = self.expression(part);
            self.at(span);
            // A later part may change a collection or an instance, which must be shown as it is now.
            if index < last_active && !matches!(part.kind, ExprKind::Const(_)) {
                let is_fixed = self.is_kind(value, kind::SCALAR);
                value = self.choose(is_fixed, |_| value, |this| this.emit(Op::Interpolate, &[value]));
            }
            values.push(value);
            if values.len() == MAX_ELEMENTS_AT_ONCE {
                values = vec![self.emit(Op::Interpolate, &values)];
            }
        }
        self.emit(Op::Interpolate, &values)
    }

    fn collection(&mut self, mut kind: CollectionKind, items: &[Item], wanted: Option<TypeId>, span: Span) -> Value {
        let wanted = wanted.map(|ty| self.program.without_null(ty));
        let wanted_class = wanted.and_then(|ty| self.program.class_of(ty));
        if items.is_empty() && kind == CollectionKind::Dict && wanted_class == Some(ClassId::SET) {
            kind = CollectionKind::Set;
        }
        let class = match kind {
            CollectionKind::List => ClassId::LIST,
            CollectionKind::Dict => ClassId::DICT,
            CollectionKind::Set => ClassId::SET,
        };
        let args = wanted
            .filter(|_| wanted_class == Some(class) && !self.in_library)
            .map_or(&[][..], |ty| self.program.type_parts(ty));
        // A literal that plainly passes its check is tagged from the start.
        let plainly_fits = |item: &Item| match item {
            Item::Value(Expr { kind: ExprKind::Const(value), .. }) => {
                args.first().is_some_and(|&ty| ty == self.program.class_type(crate::resolve::class_of_constant(value)))
            }
            _ => false,
        };
        let args = if items.iter().all(plainly_fits) && args.len() == 1 + usize::from(kind == CollectionKind::Dict) {
            args
        } else {
            &[]
        };
        let tags = [0, 1].map(|index| args.get(index).map(|&ty| self.type_value(ty)).unwrap_or_else(|| self.null()));

        let at_once = items
            .iter()
            .take(MAX_ELEMENTS_AT_ONCE)
            .take_while(|item| kind == CollectionKind::List && matches!(item, Item::Value(_)))
            .count();
        let result = match kind {
            CollectionKind::List => {
                let elements = items[..at_once]
                    .iter()
                    .filter_map(|item| if let Item::Value(value) = item { Some(value) } else { None });
                let args: Vec<Value> =
                    [tags[0]].into_iter().chain(elements.map(|value| self.expression(value))).collect();
                self.emit(Op::NewList(None), &args)
            }
            CollectionKind::Dict => self.emit(Op::NewDict(None, items.len() as u32), &tags),
            CollectionKind::Set => self.emit(Op::NewSet(None), &tags),
        };
        for item in &items[at_once..] {
            let (Item::Value(first) | Item::Spread(first) | Item::Entry(first, _)) = item;
            let first = self.expression(first);
            let second = if let Item::Entry(_, value) = item { self.expression(value) } else { self.null() };
            self.at(span);
            match (item, kind) {
                (Item::Spread(_), CollectionKind::List) => self.call_core(CoreFunction::ExtendList, &[result, first]),
                (Item::Spread(_), CollectionKind::Dict) => self.call_core(CoreFunction::ExtendDict, &[result, first]),
                (Item::Spread(_), CollectionKind::Set) => self.call_core(CoreFunction::ExtendSet, &[result, first]),
                (_, CollectionKind::List) => self.emit(Op::Push(true), &[result, first]),
                _ => self.emit(Op::SetIndex(true), &[result, first, second]),
            };
        }
        result
    }

    fn assign(&mut self, op: AssignOp, target: &Expr, value: &Expr, gives_old: bool, span: Span) -> Value {
        let (holder, key, wanted) = match &target.kind {
            &ExprKind::Local(local) => (Vec::new(), None, self.program.locals[local].ty),
            ExprKind::Member { object, name, .. } => {
                (self.holder_place(target, object), None, self.own_field_type(object, name.text))
            }
            ExprKind::Index(container, key) => (self.holder_place(target, container), Some(self.expression(key)), None),
            _ => unreachable!("resolution allows no other target"),
        };
        let read = |this: &mut Self| {
            this.at(target.span);
            match (&target.kind, key) {
                (ExprKind::Member { name, .. }, _) => this.get_member_of(value_at(&holder), name.text),
                (_, Some(key)) => this.index(value_at(&holder), key),
                _ => this.expression(target),
            }
        };
        let may_be_stale = self.has_structs()
            && (may_write(value) || matches!(&target.kind, ExprKind::Index(_, key) if may_write(key)));
        let write = |this: &mut Self, mut value: Value| {
            let mut holder = holder.clone();
            this.at(span);
            if may_be_stale {
                this.reread(&mut holder);
            }
            match (&target.kind, key) {
                (&ExprKind::Local(local), _) => {
                    value = this.admit(local, value);
                    this.write(local, value);
                }
                (ExprKind::Member { name, .. }, _) => this.assign_field(&holder, name.text, value),
                (_, Some(key)) => this.assign_element(&holder, key, value),
                _ => unreachable!("the parts of the target have been evaluated"),
            }
            value
        };
        let replace = |this: &mut Self| {
            let value = this.expression_for(value, wanted);
            write(this, value)
        };
        match op {
            AssignOp::Plain => replace(self),
            AssignOp::IfNull => {
                let old = read(self);
                self.or_else(old, replace)
            }
            AssignOp::Compound(op) => {
                let old = read(self);
                let operand = self.expression(value);
                self.at(span);
                let new = self.binary(op, old, operand);
                let new = write(self, new);
                if gives_old { old } else { new }
            }
        }
    }

    /// The declared type of `this.name`, unless a decorator stands between the value and the field.
    fn own_field_type(&self, object: &Expr, name: Symbol) -> Option<TypeId> {
        let this = self.program.functions[self.function?].this;
        let field = self
            .program
            .find_field(self.class?, name)
            .filter(|_| matches!(object.kind, ExprKind::Local(local) if Some(local) == this))?;
        let field = &self.program.fields[field];
        field.ty.filter(|_| !runs_any(&field.decorators))
    }
}
