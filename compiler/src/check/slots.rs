//! Values that go into variables, fields and results.

use super::Checker;
use super::types::{Ty, Value, may_fit};
use crate::diagnostic::Diagnostic;
use crate::resolve::hir::*;

impl Checker<'_> {
    pub(super) fn declared(&self, ty: Option<TypeId>) -> Ty {
        ty.map_or(Ty::Unknown, |ty| Ty::declared(self.program, ty, &[]))
    }

    /// Whether a misfit between these is beyond doubt. The elements of a literal are checked as the
    /// program runs, and the library's classes often stand in for dicts.
    pub(super) fn is_certain(&self, value: &Value, wanted: &Ty) -> bool {
        let wanted = wanted.without_null();
        let is_librarys = wanted
            .class()
            .is_some_and(|class| !class.is_builtin() && !self.is_users(self.program.classes[class].module));
        value.is_plain && !is_librarys && !(value.ty.is_literal_collection() && value.ty.class() == wanted.class())
    }

    /// The message for a value that cannot be what `subject`, such as "`x` holds", says it is.
    pub(super) fn misfit(&self, subject: &str, wanted: &Ty, source: &Expr, value: &Value) -> Diagnostic {
        let expected = wanted.show(self.program);
        let actual = value.ty.show(self.program);
        let error = Diagnostic::error(source.span, format!("{subject} `{expected}`, but this is `{actual}`"));
        let wanted = wanted.without_null();
        match (&source.kind, value.ty.class(), wanted.class()) {
            (ExprKind::Binary(BinaryOp::Div, ..), _, Some(ClassId::INT)) => {
                error.help("`/` never gives an `int`; write `//` to divide and round down")
            }
            (_, Some(ClassId::NULL), _) => error.help(format!("only a type written as `?{expected}` allows `null`")),
            (ExprKind::Const(_), Some(ClassId::DECIMAL), Some(ClassId::FLOAT)) => {
                error.help("a `float` literal ends in `f`, as in `2.5f`")
            }
            (_, Some(class), Some(other)) if class == other && !class.is_builtin() => {
                error.help("the type arguments of a class must match exactly")
            }
            (_, Some(ClassId::STRING), _) if wanted.is_number() => {
                error.help(format!("parse it with `as {}`", wanted.show(self.program)))
            }
            _ if value.ty.is_number() && (wanted.is_number() || wanted.is(ClassId::STRING)) => {
                error.help(format!("convert it with `as {}`", wanted.show(self.program)))
            }
            _ => error,
        }
    }

    pub(super) fn declare_variable(&mut self, local: LocalId, source: Option<&Expr>) {
        let declared = &self.program.locals[local];
        let wanted = self.declared(declared.ty);
        let value = source.map(|source| (source, self.expression_for(source, &wanted)));
        self.deleted.remove(&local);
        let Some((source, mut value)) = value else { return };
        self.note_literal(local, source);
        self.note_variant(local, source);
        if declared.ty.is_some() {
            self.store_typed(local, source, &value);
            return self.require_narrowing(local, source, &wanted);
        }
        if let (true, Some(class)) = (value.ty.is_literal_collection(), value.ty.class()) {
            value.ty = Ty::of(class);
        }
        if !value.ty.is(ClassId::NULL) {
            self.inferred.insert(local, value);
        }
    }

    fn store_typed(&mut self, local: LocalId, source: &Expr, value: &Value) {
        let declared = &self.program.locals[local];
        let wanted = self.declared(declared.ty);
        if !may_fit(self.program, value, &wanted) {
            let error = self.misfit(&format!("`{}` holds", declared.name.text), &wanted, source, value);
            // A static field, like any field, may hold `null`.
            let is_field = declared.is_module_level && self.members.is_static(local);
            if !(is_field && value.ty.is(ClassId::NULL)) {
                self.report(error, self.is_certain(value, &wanted));
            }
        }
    }

    /// A variable declared as `any` or as nullable must be tested or cast before it starts a precise one.
    fn require_narrowing(&mut self, local: LocalId, source: &Expr, wanted: &Ty) {
        let ExprKind::Local(from) = source.kind else { return };
        let Some(ty) =
            self.program.locals[from].ty.filter(|_| !self.narrowed.contains(&from) && wanted.class().is_some())
        else {
            return;
        };
        let name = self.program.locals[from].name.text;
        let expected = wanted.show(self.program);
        let help = match self.program.types[ty] {
            Type::Any => format!("cast it: `{name} as {expected}`"),
            Type::Nullable(_) => format!("test it with `{name} != null` first, or give a fallback with `??`"),
            _ => return,
        };
        let holder = self.program.locals[local].name.text;
        let actual = self.program.show_type(ty);
        let message = format!("`{holder}` holds `{expected}`, but `{name}` is `{actual}`");
        if may_fit(self.program, &Value::plain(self.declared(Some(ty))), wanted) {
            self.report(Diagnostic::error(source.span, message).help(help), true);
        }
    }

    pub(super) fn assign_variable(&mut self, local: LocalId, source: &Expr, value: &Value) {
        self.narrowed.insert(local);
        self.loop_elements.remove(&local);
        self.note_literal(local, source);
        self.deleted.remove(&local);
        let declared = &self.program.locals[local];
        if declared.ty.is_some() {
            return self.store_typed(local, source, value);
        }
        // An inferred type is held loosely: a sum may start as an `int`, and an object may be swapped for any other.
        let Some(first) = self.inferred.get(&local) else { return };
        let Some(class) = first.ty.class() else { return };
        let Some(other) = value.ty.class() else { return };
        let is_free = class == other || other == ClassId::NULL || first.ty.is_number() && value.ty.is_number();
        if !is_free && (class.is_builtin() || other.is_builtin()) {
            let name = declared.name.text;
            let error = self.misfit(&format!("`{name}` holds"), &first.ty, source, value);
            let error =
                error.help(format!("its first value fixed its type; declare it as `any {name}` to let that change"));
            self.report(error, first.is_plain && first.is_exact && value.is_plain);
        }
    }

    pub(super) fn store_field(&mut self, field: FieldId, source: &Expr, value: &Value, certain: bool) {
        let Field { name, ty, decorators, .. } = &self.program.fields[field];
        let wanted = self.declared(*ty);
        let is_transformed = runs_any(decorators);
        if !is_transformed && !value.ty.is(ClassId::NULL) && !may_fit(self.program, value, &wanted) {
            let error = self.misfit(&format!("the field `{}` holds", name.text), &wanted, source, value);
            self.report(error, certain && self.is_certain(value, &wanted));
        }
    }

    pub(super) fn return_value(&mut self, source: &Expr) {
        let function = &self.program.functions[self.function];
        let wanted = self.declared(function.returns.filter(|_| !function.is_async));
        self.expect(source, &self.declared(function.returns));
        let value = self.expression_for(source, &wanted);
        if !may_fit(self.program, &value, &wanted) {
            let name = if function.name.text == "<closure>" {
                "this function".into()
            } else {
                format!("`{}`", function.frame_name)
            };
            let is_lenient = value.ty.is(ClassId::NULL)
                || function.name.text.starts_with("__")
                || value.ty.is_number() && wanted.is_number();
            let error = self.misfit(&format!("{name} returns"), &wanted, source, &value);
            self.report(error, !is_lenient && self.is_certain(&value, &wanted));
        }
    }

    /// A write to a collection, which its tag will check.
    pub(super) fn store_element(&mut self, collection: &Ty, position: usize, source: &Expr, value: &Value) {
        let wanted = match collection.argument(position) {
            // A write is checked only on the outside.
            Ty::Class(class, _) => Ty::of(class),
            other => other,
        };
        self.expect(source, &collection.argument(position));
        if !may_fit(self.program, value, &wanted) {
            let subject = format!("a `{}` takes", collection.show(self.program));
            self.report(self.misfit(&subject, &wanted, source, value), false);
        }
    }
}
