//! One call's arguments against one signature.

use super::Checker;
use super::types::{Bindings, Ty, Value, may_fit, overlaps};
use crate::diagnostic::Diagnostic;
use crate::resolve::hir::*;
use crate::rules::binding::{self, Matching, Misfit};

pub struct Fault {
    pub error: Diagnostic,
    pub is_certain: bool,
}

pub struct Site<'a> {
    pub call: &'a Call,
    /// One for each of the call's arguments.
    pub values: Vec<Value>,
    pub span: Span,
}

impl Checker<'_> {
    /// What is wrong with calling `function` here. The class's `bindings` are `pinned` if the call spells them out.
    pub(super) fn faults(&self, function: &Function, site: &Site, mut bindings: Bindings, pinned: bool) -> Vec<Fault> {
        let matching = self.matching_for(function, site);
        let mut faults = self.binding_faults(function, site, &matching.misfits);
        let explicit = site.call.type_args.iter().map(|&ty| self.declared(Some(ty)));
        bindings.extend(function.type_params.iter().copied().zip(explicit));
        let mut inferred = Bindings::new();
        for (index, position) in matching.pairs() {
            let param = &function.params[index];
            let Some(ty) = param.ty else { continue };
            let source = site.call.args[position].value();
            let value = &site.values[position];
            let wanted = Ty::declared(self.program, ty, &bindings);
            let subject =
                || format!("`{}` of `{}` takes", self.program.locals[param.local].name.text, function.frame_name);
            if !may_fit(self.program, value, &wanted) {
                let is_generic = !self.program.type_params_in(ty).is_empty();
                // An instance of a generic class takes its arguments from the parameter if it has none yet.
                let differs_in_arguments = value.ty.class().is_some_and(|class| {
                    !class.is_builtin()
                        && wanted.is(class)
                        && !self.program.has_value_params(&self.program.classes[class].type_params)
                });
                let is_certain = self.is_certain(value, &wanted) && !differs_in_arguments && (pinned || !is_generic);
                faults.push(Fault { error: self.misfit(&subject(), &wanted, source, value), is_certain });
            } else if let Type::Param(param) = self.program.types[ty]
                && value.ty.class().is_some_and(|class| class != ClassId::NULL)
            {
                faults.extend(
                    self.bind(param, source, value, &mut inferred).map(|error| Fault { error, is_certain: false }),
                );
            }
        }
        let is_users = self.is_users(function.module);
        faults.iter_mut().for_each(|fault| fault.is_certain &= is_users);
        faults
    }

    /// Gives a type parameter the type of an argument, unless its constraint or an earlier argument forbids that.
    fn bind(&self, param: TypeParamId, source: &Expr, value: &Value, inferred: &mut Bindings) -> Option<Diagnostic> {
        let TypeParam { name, constraint, .. } = &self.program.type_params[param];
        let bound = self.declared(*constraint);
        let actual = value.ty.show(self.program);
        if !overlaps(self.program, &value.ty, value.is_exact, &bound) {
            let message =
                format!("`{actual}` does not satisfy the constraint `{}` of `{}`", bound.show(self.program), name.text);
            return Some(Diagnostic::error(source.span, message));
        }
        let Some((_, earlier)) = inferred.iter().find(|(own, _)| *own == param) else {
            inferred.push((param, value.ty.clone()));
            return None;
        };
        let is_builtin = |ty: &Ty| ty.class().is_some_and(ClassId::is_builtin);
        (earlier.class() != value.ty.class() && (is_builtin(earlier) || is_builtin(&value.ty))).then(|| {
            let earlier = earlier.show(self.program);
            Diagnostic::error(
                source.span,
                format!("an earlier argument made `{}` `{earlier}`, but this is `{actual}`", name.text),
            )
        })
    }

    pub(super) fn matching_for(&self, function: &Function, site: &Site) -> Matching {
        binding::bind_written(&binding::parameters(self.program, function), &site.call.args)
    }

    fn binding_faults(&self, function: &Function, site: &Site, misfits: &[Misfit]) -> Vec<Fault> {
        let callee = function.frame_name;
        let name_of = |param: &Param| self.program.locals[param.local].name.text;
        let name_at = |position: usize| match site.call.args[position] {
            Argument::Named(name, _) => name,
            _ => unreachable!("only a named argument misfits by its name"),
        };
        let mut faults = Vec::new();
        let mut missing = Vec::new();
        for &misfit in misfits {
            let error = match misfit {
                Misfit::Missing(index) => {
                    missing.push(format!("`{}`", name_of(&function.params[index])));
                    continue;
                }
                Misfit::Repeated(position) => {
                    let name = name_at(position);
                    Diagnostic::error(name.span, format!("`{}` is given twice", name.text))
                }
                Misfit::UnknownName(position) => {
                    let name = name_at(position);
                    Diagnostic::error(name.span, format!("`{callee}` has no parameter named `{}`", name.text))
                        .suggest(&name.text, function.params.iter().map(|param| name_of(param).as_str()))
                }
                Misfit::NamedRest(position) => {
                    let name = name_at(position);
                    Diagnostic::error(name.span, format!("`{}` is variadic, so it cannot be given by name", name.text))
                }
                Misfit::Surplus(position) => {
                    let most = function.params.len();
                    let given = site.call.args.len();
                    let plural = if most == 1 { "" } else { "s" };
                    let message = format!("`{callee}` takes {most} argument{plural}, but this call gives {given}");
                    Diagnostic::error(site.call.args[position].value().span, message)
                        .help(self.signature_help(function))
                }
            };
            faults.push(Fault { error, is_certain: !matches!(misfit, Misfit::NamedRest(_)) });
        }
        // A misspelt name explains why a parameter has no value.
        if !missing.is_empty() && !faults.iter().any(|fault| fault.is_certain) {
            let message = format!("this call of `{callee}` gives no value for {}", missing.join(", "));
            let error = Diagnostic::error(site.span, message).help(self.signature_help(function));
            faults.push(Fault { error, is_certain: true });
        }
        faults
    }

    fn signature_help(&self, function: &Function) -> String {
        format!("it is declared as `{}`", self.signature(function))
    }

    pub(super) fn signature(&self, function: &Function) -> String {
        let params = function.params.iter().map(|param| {
            let ty = param.ty.map_or(String::new(), |ty| self.program.show_type(ty) + " ");
            let dots = if param.variadic { "..." } else { "" };
            let default = if param.default.is_some() { " = ..." } else { "" };
            format!("{ty}{dots}{}{default}", self.program.locals[param.local].name.text)
        });
        let returns = function.returns.map_or(String::new(), |ty| format!(": {}", self.program.show_type(ty)));
        format!("{}({}){returns}", function.name.text, params.collect::<Vec<_>>().join(", "))
    }
}
