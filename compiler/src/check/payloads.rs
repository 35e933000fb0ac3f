//! The payloads of variants. Only named ones are held to their declarations here, since plain Geblang
//! leaves the others to run time.

use super::Checker;
use super::arguments::Site;
use super::types::{Value, may_fit};
use crate::diagnostic::Diagnostic;
use crate::resolve::hir::*;

fn is_named(field: &Field) -> bool {
    !field.name.text.starts_with(|first: char| first.is_ascii_digit())
}

impl Checker<'_> {
    pub(super) fn payload(&mut self, variant: ClassId, site: &Site) {
        let (program, shown) = (self.program, self.program.class_name(variant));
        let mut unfilled: Vec<&Field> =
            program.classes[variant].fields.iter().map(|&field| &program.fields[field]).collect();
        let has_names = unfilled.iter().any(|field| is_named(field));
        let (mut pairs, mut positional, mut is_counted) = (Vec::new(), Vec::new(), true);
        for (index, argument) in site.call.args.iter().enumerate() {
            match argument {
                Argument::Positional(_) => positional.push(index),
                Argument::Named(name, _)
                    if let Some(at) = unfilled.iter().position(|field| field.name.text == name.text) =>
                {
                    pairs.push((unfilled.remove(at), index))
                }
                Argument::Named(name, _) if has_names => {
                    return self.refuse(name.span, format!("`{shown}` has no `{}` left to give", name.text));
                }
                Argument::Named(..) | Argument::Spread(_) => is_counted = false,
            }
        }
        if is_counted && positional.len() != unfilled.len() {
            let (count, given) = (program.classes[variant].fields.len(), site.call.args.len());
            let message = format!("`{shown}` carries {count} values, but this call gives {given}");
            self.report(Diagnostic::error(site.span, message), has_names);
        }
        for (field, index) in pairs.into_iter().chain(unfilled.into_iter().zip(positional)) {
            let (source, value, wanted) = (site.call.args[index].value(), &site.values[index], self.declared(field.ty));
            self.expect(source, &wanted);
            if is_counted && is_named(field) && !value.ty.is(ClassId::NULL) && !may_fit(program, value, &wanted) {
                let error = self.misfit(&format!("`{}` of `{shown}` holds", field.name.text), &wanted, source, value);
                self.report(error, self.is_certain(value, &wanted));
            }
        }
    }

    /// The variants that a value of the class may be.
    fn variants_of(&self, class: ClassId) -> Vec<ClassId> {
        let declared = &self.program.classes[class];
        if declared.kind == ClassKind::Variant { vec![class] } else { declared.variants.clone() }
    }

    /// A payload of a variant, or of an enum whose variants agree on its type.
    pub(super) fn named_payload(&self, class: ClassId, name: Symbol) -> Option<FieldId> {
        let program = self.program;
        let mut payloads = self.variants_of(class).into_iter().filter_map(|variant| program.find_field(variant, name));
        payloads.next().filter(|&first| payloads.all(|other| program.fields[other].ty == program.fields[first].ty))
    }

    /// Remembers the variant that a variable starts as.
    pub(super) fn note_variant(&mut self, local: LocalId, source: &Expr) {
        if let ExprKind::Call(call) = &source.kind
            && let Callee::Construct(class) = call.callee
            && self.program.classes[class].kind == ClassKind::Variant
        {
            self.first_variants.insert(local, class);
        }
    }

    /// A variable must be tested before a payload is read that it may lack.
    pub(super) fn check_payload_read(&mut self, object: &Expr, receiver: &Value, name: Name) {
        let (ExprKind::Local(local), Some(class)) = (&object.kind, receiver.ty.class()) else { return };
        let (program, declared) = (self.program, &self.program.locals[*local]);
        let has_it = |&variant: &ClassId| program.find_field(variant, name.text).is_some();
        let Some(holder) = self.variants_of(class).into_iter().find(has_it) else { return };
        let possible = match self.first_variants.get(local) {
            // A flag's number is no payload.
            _ if program.classes[class].is_flags || self.narrowed.contains(local) || declared.is_reassigned => return,
            Some(&variant) => vec![variant],
            None if declared.ty.is_some() => self.variants_of(class),
            None => return,
        };
        if let Some(&lacking) = possible.iter().find(|variant| !has_it(variant)) {
            let (variable, lacking) = (declared.name.text, program.class_name(lacking));
            let error =
                Diagnostic::error(name.span, format!("`{variable}` may be `{lacking}`, which has no `{}`", name.text));
            self.report(
                error.help(format!("test it first: `{variable} instanceof {}`", program.class_name(holder))),
                true,
            );
        }
    }
}
