//! The rules of a struct's declaration. `lower::structs` gives it the behaviour of a value.

use super::Resolver;
use super::hir::*;
use rustc_hash::FxHashSet;

impl Resolver<'_> {
    pub(super) fn check_struct(&mut self, id: ClassId) {
        if let Some(destructor) = self.program.classes[id].destructor {
            self.error(self.program.functions[destructor].span, "a struct is copied freely, so it has no destructor");
        }
        for field in self.program.classes[id].fields.clone() {
            let Field { name, ty, .. } = self.program.fields[field];
            let mut held = FxHashSet::default();
            ty.into_iter().for_each(|ty| self.program.collect_held(ty, &mut held));
            if held.iter().any(|&ty| self.program.class_of(ty) == Some(id)) {
                let message =
                    format!("the struct `{}` contains itself through `{}`", self.program.class_name(id), name.text);
                self.error_with_help(name.span, message, "make it a class, or keep the inner ones in a list");
            }
        }
    }
}

impl Program {
    /// Adds the types that a value of `ty` holds by value, and `ty` itself.
    fn collect_held(&self, ty: TypeId, held: &mut FxHashSet<TypeId>) {
        if !held.insert(ty) {
            return;
        }
        match &self.types[ty] {
            Type::Nullable(inner) => self.collect_held(*inner, held),
            Type::Class(class, args) if self.classes[*class].is_struct => {
                let class = &self.classes[*class];
                class
                    .fields
                    .iter()
                    .filter_map(|&field| self.fields[field].ty)
                    .for_each(|ty| self.collect_held(ty, held));
                for (&param, &arg) in class.type_params.iter().zip(args) {
                    if held.contains(&self.types.intern(Type::Param(param))) {
                        self.collect_held(arg, held);
                    }
                }
            }
            _ => {}
        }
    }
}
