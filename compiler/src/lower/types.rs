//! Types at run time: their values, checks and casts, and the inference of type arguments.

use super::builder::Builder;
use crate::abi::boundary;
use crate::ir::tables::kind;
use crate::ir::{Op, Value};
use crate::resolve::hir::*;
use crate::rules::operators;

/// The cases of the enums that `int` backs.
pub fn numbered_cases(program: &Program) -> impl Iterator<Item = ClassId> {
    let int = program.class_type(ClassId::INT);
    let numbered = program.classes.values().filter(move |class| class.backing_type == Some(int));
    numbered.flat_map(|class| class.variants.iter().copied())
}

impl Builder<'_, '_> {
    pub(super) fn open_type(&mut self) -> Value {
        self.emit(Op::Type(TypeId::OPEN), &[])
    }

    pub(super) fn type_value(&mut self, ty: TypeId) -> Value {
        self.type_with(ty, &mut Self::binding)
    }

    /// The value of `ty`, with each type parameter replaced by what `binding` gives.
    pub(super) fn type_with(&mut self, ty: TypeId, binding: &mut dyn FnMut(&mut Self, TypeParamId) -> Value) -> Value {
        match self.program.types[ty] {
            Type::Param(param) => binding(self, param),
            _ if ty == TypeId::INT32 => self.emit(Op::Type(self.program.class_type(ClassId::INT)), &[]),
            _ if self.program.type_params_in(ty).is_empty() => self.emit(Op::Type(ty), &[]),
            _ => {
                let parts: Vec<Value> =
                    self.program.type_parts(ty).iter().map(|&part| self.type_with(part, binding)).collect();
                self.emit(Op::MakeType(ty), &parts)
            }
        }
    }

    fn binding(&mut self, param: TypeParamId) -> Value {
        let TypeParam { owner, value_class, .. } = self.program.type_params[param];
        let is_interface = |class: ClassId| self.program.classes[class].kind == ClassKind::Interface;
        match owner {
            // An interface has no fields to keep its constants in, so the instance is asked.
            TypeParamOwner::Class(owner) if value_class.is_some() && is_interface(owner) => {
                if let Some(this) = self.this() {
                    return self.send(this, MemberName::TemplateArgument(param), &[]);
                }
            }
            TypeParamOwner::Function(local) if self.can_reach(local) => return self.read(local),
            TypeParamOwner::Class(owner) if self.class.is_some_and(|class| self.program.is_subclass(class, owner)) => {
                if let (Some(field), Some(this)) = (self.lowerer.classes.bindings.get(&param).copied(), self.this()) {
                    return self.emit(Op::Load(field), &[this]);
                }
            }
            _ => {}
        }
        self.open_type()
    }

    /// The constant that a parameter is bound to: the one whose class passes for its type.
    pub(super) fn template_value(&mut self, param: TypeParamId) -> Value {
        let program = self.program;
        let bound = self.binding(param);
        let meeting = self.meeting();
        let TypeParam { name, value_class, .. } = program.type_params[param];
        let mut constants: Vec<(&Const, &ClassId)> = program.constants.iter().collect();
        constants.retain(|&(value, _)| Some(crate::resolve::class_of_constant(value)) == value_class);
        constants.sort_by_key(|&(_, class)| class.0);
        // A parameter that nothing has bound takes every value.
        let null = self.null();
        let [unbound] = self.blocks();
        let is_open = self.emit(Op::IsType, &[null, bound]);
        let is_bound = self.emit(Op::Not, &[is_open]);
        self.require(is_bound, unbound);
        for (value, &class) in constants {
            let witness = self.emit(Op::Singleton(class), &[]);
            let [next] = self.blocks();
            let is_it = self.emit(Op::IsType, &[witness, bound]);
            self.require(is_it, next);
            let value = self.constant(value);
            self.deliver(meeting, value, next);
        }
        self.fall_into(unbound);
        let failed = self.fail(&format!("template parameter {} was given no constant of its type", name.text));
        self.meet(meeting, failed)
    }

    /// The number of a case of an `int` enum; any other value is itself.
    fn case_number(&mut self, value: Value) -> Value {
        let Some(kinds) = self.lowerer.numbered_cases else { return value };
        let is_case = self.emit(Op::IsKind(kinds), &[value]);
        self.choose(is_case, |this| this.get_member_of(value, VariantPart::Value.symbol()), |_| value)
    }

    /// `describe` makes the text of the error from the type as it is written.
    pub(super) fn check(
        &mut self,
        value: Value,
        ty: TypeId,
        boundary: u64,
        describe: &dyn Fn(String) -> String,
    ) -> Value {
        if matches!(self.program.types[ty], Type::Any | Type::Void) {
            return value;
        }
        // A type argument that was inferred from the arguments is no contract: only one given is.
        let wanted = self.type_with(ty, &mut |this, param| {
            this.given_types.get(&param).copied().unwrap_or_else(|| this.binding(param))
        });
        let boundary = boundary | if self.in_library { boundary::UNTAGGED } else { 0 };
        self.emit(Op::Check(boundary as u8, describe(self.program.show_type(ty)).into()), &[value, wanted])
    }

    pub(super) fn is_type(&mut self, value: Value, ty: TypeId) -> Value {
        let wanted = self.type_value(ty);
        self.emit(Op::IsType, &[value, wanted])
    }

    pub(super) fn cast(&mut self, value: Value, ty: TypeId) -> Value {
        if let Type::Nullable(inner) = self.program.types[ty] {
            let is_null = self.is_kind(value, kind::NULL);
            return self.choose(is_null, |_| value, |this| this.cast(value, inner));
        }
        let class = self.program.class_of(ty);
        let convert = |this: &mut Self, value: Value| {
            let value = if class == Some(ClassId::INT) { this.case_number(value) } else { value };
            // Type arguments are not checked, so leaving them out saves building them.
            let wanted = this.type_value(class.map_or(ty, |class| this.program.class_type(class)));
            this.emit(Op::Cast, &[value, wanted])
        };
        match (class, class.and_then(operators::cast_dunder)) {
            _ if ty == TypeId::ANY => value,
            (Some(class @ (ClassId::LIST | ClassId::SET)), _) => {
                let is_ready = self.is_class(value, class);
                let helper = if class == ClassId::LIST { CoreFunction::CastToList } else { CoreFunction::CastToSet };
                let value = self.choose(is_ready, |_| value, |this| this.call_core(helper, &[value]));
                convert(self, value)
            }
            (Some(target), Some(dunder)) if self.lowerer.declares(dunder) > 0 => {
                let has_dunder = self.emit(Op::HasMethod(dunder.into()), &[value]);
                self.choose(has_dunder, |this| this.cast_by_dunder(value, dunder, target), |this| convert(this, value))
            }
            _ => convert(self, value),
        }
    }

    pub(super) fn cast_by_dunder(&mut self, value: Value, dunder: Dunder, target: ClassId) -> Value {
        let result = self.send(value, dunder, &[]);
        let is_right = self.is_class(result, target);
        let promise = format!("{dunder} must return {}", self.program.class_name(target));
        self.ensure(is_right, CoreFunction::FailCastResult, |this| vec![result, this.string(&promise)]);
        result
    }

    /// What the arguments show a type parameter to be. It may go by any of `names`.
    pub(super) fn infer_type_argument(&mut self, names: &[TypeParamId], arguments: &[(TypeId, Value)]) -> Value {
        let mut agreed: Option<Value> = None;
        for &(ty, value) in arguments {
            if !self.mentions(ty, names) {
                continue;
            }
            // An argument that was left out is no value, so it must not be tested as one.
            let is_absent = self.is_kind(value, kind::ABSENT);
            let found = self.choose(is_absent, Self::open_type, |this| this.infer_from(names, ty, value));
            agreed = Some(agreed.map_or(found, |agreed| {
                let is_same = self.emit(Op::Binary(BinaryOp::Is), &[agreed, found]);
                self.choose(is_same, |_| agreed, Self::open_type)
            }));
        }
        agreed.unwrap_or_else(|| self.open_type())
    }

    fn mentions(&self, ty: TypeId, names: &[TypeParamId]) -> bool {
        self.program.type_params_in(ty).iter().any(|param| names.contains(param))
    }

    fn infer_from(&mut self, names: &[TypeParamId], ty: TypeId, value: Value) -> Value {
        let parts = self.program.type_parts(ty);
        let part = parts.iter().position(|&part| self.mentions(part, names));
        match (&self.program.types[ty], part) {
            (Type::Param(_), _) => {
                let is_missing = self.is_kind(value, kind::NULL);
                self.choose(is_missing, Self::open_type, |this| this.emit(Op::TypeOf, &[value]))
            }
            (&Type::Nullable(inner), _) => self.infer_from(names, inner, value),
            (&Type::Class(class, _), Some(index)) => {
                let fits = self.is_type(value, self.program.class_type(class));
                self.choose(
                    fits,
                    |this| this.infer_from_part(names, class, index, parts[index], value),
                    Self::open_type,
                )
            }
            _ => self.open_type(),
        }
    }

    fn infer_from_part(
        &mut self,
        names: &[TypeParamId],
        class: ClassId,
        index: usize,
        part: TypeId,
        value: Value,
    ) -> Value {
        let is_direct = matches!(self.program.types[part], Type::Param(_));
        let declared = &self.program.classes[class];
        let field = declared.type_params.get(index).and_then(|param| self.lowerer.classes.bindings.get(param));
        match field.copied() {
            _ if class.is_collection() && is_direct => self.emit(Op::ElementType(index == 1), &[value]),
            _ if class == ClassId::LIST => {
                let length = self.emit(Op::Length, &[value]);
                let zero = self.int(0);
                let has_first = self.emit(Op::Binary(BinaryOp::Gt), &[length, zero]);
                let from_first = |this: &mut Self| {
                    let first = this.emit(Op::Index, &[value, zero]);
                    this.infer_from(names, part, first)
                };
                self.choose(has_first, from_first, Self::open_type)
            }
            // An instance may only stand in for a decorated class, and then lacks its fields.
            Some(field) if is_direct && declared.wrapper.is_none() => self.emit(Op::Load(field), &[value]),
            _ => self.open_type(),
        }
    }

    pub(super) fn check_constraint(&mut self, param: TypeParamId, bound: Value, arguments: &[(TypeId, Value)]) {
        let Some(constraint) = self.program.type_params[param].constraint else { return };
        let shown = self.program.show_type(constraint).replace(" | ", "|").replace(" & ", "&");
        let text = format!("{shown} for type parameter {}", self.program.type_params[param].name.text);
        let direct: Vec<Value> = arguments
            .iter()
            .filter(|&&(ty, _)| self.program.types[ty] == Type::Param(param))
            .map(|&(_, value)| value)
            .collect();
        for &value in &direct {
            let is_given = self.is_kind(value, !kind::ABSENT);
            self.when(is_given, |this| {
                let holds = this.is_type(value, constraint);
                this.ensure(holds, CoreFunction::FailConstraint, |this| {
                    vec![this.emit(Op::TypeOf, &[value]), this.string(&text)]
                });
            });
        }
        if direct.is_empty() {
            let wanted = self.type_value(constraint);
            let holds = self.call_core(CoreFunction::TypeSatisfies, &[bound, wanted]);
            self.ensure(holds, CoreFunction::FailConstraint, |this| vec![bound, this.string(&text)]);
        }
    }
}
