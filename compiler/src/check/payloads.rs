//! The payloads of variants. Only named ones are held to their declarations here, since plain Geblang
//! leaves the others to run time.

use super::Checker;
use super::arguments::Site;
use super::types::{Value, may_fit};
use crate::diagnostic::Diagnostic;
use crate::resolve::hir::*;
use crate::rules::binding::{self, Misfit};

fn is_named(field: &Field) -> bool {
    !field.name.text.starts_with(|first: char| first.is_ascii_digit())
}

impl Checker<'_> {
    pub(super) fn payload(&mut self, variant: ClassId, site: &Site) {
        let program = self.program;
        let shown = program.class_name(variant);
        let fields = &program.classes[variant].fields;
        let args = &site.call.args;
        let has_names = fields.iter().any(|&field| is_named(&program.fields[field]));
        let matching = binding::bind_written(&binding::payload_parameters(program, variant), args);
        let stray_name = matching.misfits.iter().find_map(|misfit| match *misfit {
            Misfit::UnknownName(position) | Misfit::Repeated(position)
                if let Argument::Named(name, _) = args[position] =>
            {
                Some(name)
            }
            _ => None,
        });
        if let Some(name) = stray_name.filter(|_| has_names) {
            return self.refuse(name.span, format!("`{shown}` has no `{}` left to give", name.text));
        }
        let is_counted = stray_name.is_none() && !args.iter().any(|argument| matches!(argument, Argument::Spread(_)));
        if is_counted && !matching.fits() {
            let message = format!("`{shown}` carries {} values, but this call gives {}", fields.len(), args.len());
            self.report(Diagnostic::error(site.span, message), has_names);
        }
        for (index, position) in matching.pairs() {
            let field = &program.fields[fields[index]];
            let source = args[position].value();
            let value = &site.values[position];
            let wanted = self.declared(field.ty);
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
        let ExprKind::Local(local) = &object.kind else { return };
        let Some(class) = receiver.ty.class() else { return };
        let program = self.program;
        let declared = &self.program.locals[*local];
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
            let variable = declared.name.text;
            let lacking = program.class_name(lacking);
            let error =
                Diagnostic::error(name.span, format!("`{variable}` may be `{lacking}`, which has no `{}`", name.text));
            self.report(
                error.help(format!("test it first: `{variable} instanceof {}`", program.class_name(holder))),
                true,
            );
        }
    }
}
