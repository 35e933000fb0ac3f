//! Calls: what they reach, which overloads could answer, and what they give.

use super::Checker;
use super::arguments::Site;
use super::types::{Bindings, Ty, Value};
use crate::diagnostic::Diagnostic;
use crate::resolve::hir::*;

/// A message lists at most this many overloads.
const MAX_CANDIDATES: usize = 10;

impl Checker<'_> {
    pub(super) fn call(&mut self, call: &Call, span: Span, wanted: &Ty) -> Value {
        let receiver = match &call.callee {
            Callee::Method { object, .. } | Callee::Parent { this: object, .. } | Callee::Value(object) => {
                self.expression(object)
            }
            Callee::Function(_) | Callee::Construct(_) => Value::UNKNOWN,
        };
        let site =
            Site { call, values: call.args.iter().map(|argument| self.expression(argument.value())).collect(), span };
        match &call.callee {
            Callee::Function(group) => {
                self.overloads(&self.program.groups[*group].functions, &site, Bindings::new(), true)
            }
            Callee::Construct(class) => self.construct(*class, &site, wanted),
            Callee::Method { object: Expr { kind: ExprKind::Class(class), .. }, name, .. }
                if self.program.classes[*class].kind == ClassKind::Class =>
            {
                if !self.may_have(&Value::UNKNOWN, *class, name.text, Dunder::CallStatic) {
                    self.report(self.no_such_member(*class, *name, "static method"), false);
                }
                Value::UNKNOWN
            }
            Callee::Method { name, optional, .. } => {
                if let Some(class) = receiver.ty.without_null().class().filter(|_| receiver.ty.class().is_none()) {
                    self.permitted(&self.program.find_methods(class, name.text), name.span);
                }
                if receiver.ty.class().is_none() {
                    self.expect_in_open_call(&site);
                }
                let result = self.method(&receiver, *name, &site);
                if *optional { Value::UNKNOWN } else { Value::deduced(result.ty) }
            }
            Callee::Parent { class, name: None, .. } => {
                let constructors = self.permitted(self.program.find_constructors(*class), span);
                self.overloads(&constructors, &site, Bindings::new(), false)
            }
            Callee::Parent { class, name: Some(name), .. } => {
                let parent = Value { is_exact: true, ..Value::deduced(Ty::of(*class)) };
                Value::deduced(self.method(&parent, *name, &site).ty)
            }
            Callee::Value(callee) => {
                self.expect_in_open_call(&site);
                if receiver.ty.class().is_some_and(|class| class.is_builtin() && class != ClassId::TYPE) {
                    self.doubt(
                        callee.span,
                        format!("this is `{}`, which cannot be called", receiver.ty.show(self.program)),
                    );
                }
                Value::UNKNOWN
            }
        }
    }

    fn construct(&mut self, id: ClassId, site: &Site, wanted: &Ty) -> Value {
        let class = &self.program.classes[id];
        self.deprecated(&class.decorators, class.name.text, site.span);
        if class.is_static {
            self.refuse(site.span, format!("`{}` is a static class, so it has no instances", class.name.text));
        }
        let is_told_by_place =
            wanted.without_null().is(id) && matches!(wanted.without_null(), Ty::Class(_, args) if !args.is_empty());
        let is_told_by_arguments = self.program.has_value_params(&class.type_params)
            && self
                .program
                .find_constructors(id)
                .iter()
                .any(|&own| self.are_inferred(&class.type_params, &self.program.functions[own]));
        if !site.call.type_args.is_empty() || !is_told_by_place && !is_told_by_arguments {
            self.instantiate_class(id, &site.call.type_args, site.span);
        }
        if class.kind == ClassKind::Variant {
            self.payload(id, site);

            return self.program.parent(id).map_or(Value::UNKNOWN, |owner| Value::plain(Ty::of(owner)));
        }
        if class.wrapper.is_some() || class.kind != ClassKind::Class || !self.members.is_whole(id) {
            return Value::UNKNOWN;
        }
        let args = match wanted {
            Ty::Class(same, args) if *same == id && site.call.type_args.is_empty() => args.clone(),
            _ => site.call.type_args.iter().map(|&ty| self.declared(Some(ty))).collect(),
        };
        let constructors = self.program.find_constructors(id);
        if constructors.is_empty() && !site.call.args.is_empty() {
            self.doubt(site.span, format!("`{}` has no constructor, so it takes no arguments", class.name.text));
        }
        let constructors = self.permitted(constructors, site.span);
        self.overloads(
            &constructors,
            site,
            class.type_params.iter().copied().zip(args.iter().cloned()).collect(),
            true,
        );
        Value { ty: Ty::Class(id, args), is_plain: self.is_users(class.module), is_exact: true }
    }

    fn method(&mut self, receiver: &Value, name: Name, site: &Site) -> Value {
        let Ty::Class(class, ref args) = receiver.ty else { return Value::UNKNOWN };
        let declared = &self.program.classes[class];
        let candidates = self.program.find_methods(class, name.text);
        if candidates.is_empty() && (class.is_builtin() || !self.may_have(receiver, class, name.text, Dunder::Call)) {
            let is_closed = class.is_builtin() || declared.kind == ClassKind::Class && self.is_users(declared.module);
            self.report(
                self.no_such_member(class, name, "method"),
                is_closed && receiver.is_plain && class != ClassId::NULL,
            );
        }
        if candidates.is_empty() {
            self.check_access(class, name, false);
        }
        let candidates = self.permitted(&candidates, name.span);
        for &candidate in &candidates {
            self.expect_arguments(&self.program.functions[candidate], site, &Bindings::new());
        }
        if candidates.is_empty() && declared.kind == ClassKind::Interface {
            let program = self.program;
            for &signature in
                program.supertypes(class).into_iter().flat_map(|owner| program.own_methods(owner, name.text))
            {
                self.expect_arguments(&program.functions[signature], site, &Bindings::new());
            }
        }
        if let ("contains" | "indexOf" | "remove" | "get" | "delete", Some(key)) =
            (name.text.as_str(), site.call.args.first())
            && class.is_collection()
        {
            self.expect(key.value(), &receiver.ty.argument(0));
        }
        if self.subclass_has(receiver, &name.text) || self.subclass_has(receiver, Dunder::Call.spelling()) {
            return Value::UNKNOWN;
        }
        if class.is_collection() && !receiver.ty.is_literal_collection() {
            self.collection_write(&receiver.ty, name.text, site);
        }
        self.overloads(
            &candidates,
            site,
            declared.type_params.iter().copied().zip(args.iter().cloned()).collect(),
            false,
        )
    }

    /// The library declares collections without type parameters, so the methods that add are named here.
    fn collection_write(&mut self, collection: &Ty, method: Symbol, site: &Site) {
        let stored: &[(usize, usize)] = match (collection.class(), method.as_str()) {
            (Some(ClassId::LIST), "push" | "append" | "prepend" | "unshift") | (Some(ClassId::SET), "add") => &[(0, 0)],
            (Some(ClassId::LIST), "insert" | "set") => &[(1, 0)],
            (Some(ClassId::DICT), "set") => &[(0, 0), (1, 1)],
            _ => &[],
        };
        for &(argument, position) in stored {
            if let Some(Argument::Positional(source)) = site.call.args.get(argument) {
                self.store_element(collection, position, source, &site.values[argument]);
            }
        }
    }

    fn overloads(&mut self, candidates: &[FunctionId], site: &Site, bindings: Bindings, pinned: bool) -> Value {
        let program = self.program;
        let functions = || candidates.iter().map(|&id| &program.functions[id]);
        functions().for_each(|function| self.expect_arguments(function, site, &bindings));
        // A running decorator puts another function in this one's place.
        if candidates.is_empty() || functions().any(|function| runs_any(&function.decorators)) {
            return Value::UNKNOWN;
        }
        let mut faults: Vec<_> =
            functions().map(|function| self.faults(function, site, bindings.clone(), pinned)).collect();
        let viable: Vec<FunctionId> =
            candidates.iter().zip(&faults).filter(|(_, faults)| faults.is_empty()).map(|(&id, _)| id).collect();
        self.deprecated_function(&viable, site.span);
        if let [only] = viable[..]
            && program.functions[only].kind != FunctionKind::Constructor
        {
            self.instantiate_function(only, &site.call.type_args, &bindings, site.span);
        }
        match (viable.as_slice(), candidates) {
            (&[only], _) => return self.result(&self.program.functions[only]),
            ([], [_]) => faults.remove(0).into_iter().for_each(|fault| self.report(fault.error, fault.is_certain)),
            ([], _) => {
                let given: Vec<String> = site.values.iter().map(|value| value.ty.show(self.program)).collect();
                let name = self.program.functions[candidates[0]].frame_name;
                let error =
                    Diagnostic::error(site.span, format!("no overload of `{name}` takes ({})", given.join(", ")));
                let listed =
                    functions().take(MAX_CANDIDATES).map(|function| format!("there is `{}`", self.signature(function)));
                let error = listed.fold(error, Diagnostic::help);
                self.report(error, faults.iter().all(|faults| faults.iter().any(|fault| fault.is_certain)));
            }
            _ => {}
        }
        Value::UNKNOWN
    }

    fn result(&self, function: &Function) -> Value {
        let is_generator = match function.body.as_deref() {
            Some([Stmt { kind: StmtKind::Return(Some(result)), .. }]) => self.program.makes_generator(result),
            _ => false,
        };
        match self.declared(function.returns) {
            _ if function.is_async || is_generator => Value::UNKNOWN,
            ty if self.is_users(function.module) => Value::plain(ty),
            // What the library returns has no tag, so it takes any element.
            Ty::Class(class, _) => Value::deduced(Ty::of(class)),
            ty => Value::deduced(ty),
        }
    }
}
