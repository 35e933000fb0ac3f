//! The cases of an enum: their payloads and values, and the operators of flags.

use super::desugar::expr;
use super::expressions::Path;
use super::hir::*;
use super::{Resolver, literals};
use gebc_grammar::ast;
use num_bigint::BigInt;
use num_traits::{Signed, Zero};

/// The variant of a flags enum that holds any value without a case of its own.
pub const COMBINED: &str = "__Combined";

fn generated_methods(source: &str, span: Span) -> Vec<ast::Declaration> {
    let statements = gebc_grammar::parse_generated(source, span).into_iter();
    statements
        .filter_map(|stmt| if let ast::StmtKind::Declaration(own) = stmt.kind { Some(*own) } else { None })
        .collect()
}

fn next_number(previous: Option<&BigInt>, is_flags: bool) -> BigInt {
    match previous {
        None => BigInt::zero(),
        Some(previous) if is_flags => BigInt::from(1) << previous.bits(),
        Some(previous) => previous + 1,
    }
}

impl Resolver<'_> {
    pub(super) fn declare_variants(&mut self, id: ClassId, class: &ast::Class) {
        let is_flags = self.program.classes[id].is_flags;
        let int = self.program.class_type(ClassId::INT);
        let written = class.backing.as_ref().map(|ty| (self.resolve_type(ty), ty.span));
        let backing = written.or(is_flags.then_some((int, class.name.span)));
        let backing_class = backing.and_then(|(ty, _)| self.program.class_of(ty));
        self.program.classes[id].backing_type = backing.map(|(ty, _)| ty);
        match (backing, backing_class) {
            (None, _) | (_, Some(ClassId::INT)) => {}
            (Some((_, span)), _) if is_flags => return self.error(span, "flags can be backed only by `int`"),
            (_, Some(ClassId::STRING)) => {}
            (Some((_, span)), _) => return self.error(span, "an enum can be backed only by `string` or `int`"),
        }
        let mut seen = rustc_hash::FxHashSet::default();
        let mut previous: Option<BigInt> = None;
        let mut earlier: Vec<(Symbol, Const)> = Vec::new();
        for (variant, own) in class.variants.iter().zip(self.program.classes[id].variants.clone()) {
            self.declare_payload(own, variant);
            let mut value = variant.value.as_ref().and_then(|value| self.constant_value(value, &earlier));
            if let Some(written) =
                variant.value.as_ref().filter(|value| !is_flags && literals::constant(value).is_none())
            {
                self.note(Extension::ComputedCase, written.span);
            }
            if variant.value.is_none() && backing_class == Some(ClassId::INT) {
                value = Some(Const::Int(next_number(previous.as_ref(), is_flags)));
                if !is_flags {
                    self.note(Extension::NumberedEnum, variant.name.span);
                }
            }
            if let Some(Const::Int(number)) = &value {
                // A flag counts on from the highest so far, since a case may name a combination.
                previous = if is_flags { previous.max(Some(number.clone())) } else { Some(number.clone()) };
            }
            let problem = match (backing_class, &value) {
                (None, _) if variant.value.is_some() => "has a value, but its enum has no backing type",
                (None, _) => continue,
                _ if !variant.payload.is_empty() => "cannot have a payload, since its enum is backed by a value",
                (Some(class), Some(value)) if literals::class_of(value) != class => {
                    "needs a value of the enum's backing type"
                }
                (_, Some(Const::Int(number))) if is_flags && number.is_negative() => {
                    "is a flag, so it cannot be negative"
                }
                (_, Some(value)) if !seen.insert(value.clone()) => "has the same value as an earlier variant",
                (_, None) => "needs a constant value, since its enum is backed",
                _ => {
                    earlier.extend(value.clone().map(|value| (variant.name.text, value)));
                    self.program.classes[own].backing_value = value;
                    continue;
                }
            };
            self.error(variant.name.span, format!("variant `{}` {problem}", variant.name.text));
        }
    }

    fn declare_payload(&mut self, own: ClassId, variant: &ast::Variant) {
        for (index, (ty, name)) in variant.payload.iter().enumerate() {
            let name = name.unwrap_or(Name { text: index.to_string().into(), span: ty.span });
            if matches!(VariantPart::parse(&name.text), Some(VariantPart::Name | VariantPart::Payload))
                || self.program.find_field(own, name.text).is_some()
            {
                self.error(name.span, format!("`{}` already has a `{}`", self.program.class_name(own), name.text));
            }
            let ty = self.resolve_type(ty);
            self.new_field(own, name, Some(ty));
        }
    }

    /// Adds the variant for combinations, and gives the methods that the enum does not write itself.
    pub(super) fn flag_methods(&mut self, id: ClassId, class: &ast::Class) -> Vec<ast::Declaration> {
        let Name { text: name, span } = class.name;
        let numbered = |&variant: &ClassId| match &self.program.classes[variant] {
            Class { name, backing_value: Some(Const::Int(bits)), .. } => Some((name.text, bits.clone())),
            _ => None,
        };
        let mut cases: Vec<(Symbol, BigInt)> = self.program.classes[id].variants.iter().filter_map(numbered).collect();
        let combined = self.new_class(Name { text: COMBINED.into(), span }, ClassKind::Variant, span);
        self.program.classes[combined].parent = Some(self.program.class_type(id));
        self.program.classes[id].variants.push(combined);
        self.new_field(combined, Name { text: "value".into(), span }, Some(self.program.class_type(ClassId::INT)));

        let all = cases.iter().fold(BigInt::zero(), |all, (_, bits)| all | bits);
        let each = |cases: &[(Symbol, BigInt)], line: &dyn Fn(Symbol, &BigInt) -> String| -> String {
            cases.iter().map(|(case, bits)| line(*case, bits)).collect()
        };
        let by_bits = each(&cases, &|case, bits| format!("if (__bits == {bits}) {{ return {name}.{case}; }}"));
        let whole = each(&cases, &|case, bits| format!("if (__bits == {bits}) {{ return '{name}.{case}'; }}"));
        cases.sort_by_key(|(_, bits)| bits.magnitude().count_ones());
        let parts = each(&cases, &|case, bits| {
            format!(
                "if ((this.value & {bits}) == {bits} && (__bits & {bits}) != 0) {{ __parts.push('{name}.{case}'); __bits &= ~{bits}; }}"
            )
        });
        let operators = [("or", '|'), ("and", '&'), ("xor", '^')].map(|(word, sign)| {
            format!("func __bit{word}({name} __other): {name} => {name}.__of(this.value {sign} __other.value);")
        });
        let source = format!(
            r#"{}
            func __bitnot(): {name} => {name}.__of(~this.value & {all});
            func __contains({name} __other): bool => (this.value & __other.value) == __other.value;
            static func __of(int __bits): {name} {{ {by_bits} return {name}.{COMBINED}(__bits); }}
            static func tryFrom(int value): ?{name} => (value & ~{all}) == 0 ? {name}.__of(value) : null;
            static func from(int value): {name} {{
                if ((value & ~{all}) != 0) {{ throw RuntimeError("enum {name} has no variant backed by ${{value}}"); }}
                return {name}.__of(value);
            }}
            func __string(): string {{
                int __bits = this.value;
                {whole}
                let __parts = [];
                {parts}
                if (__bits != 0 || this.value == 0) {{ __parts.push("{name}(${{__bits}})"); }}
                return __parts.join(" | ");
            }}"#,
            operators.concat()
        );
        let name_of = |member: &ast::Declaration| match member.kind {
            ast::DeclarationKind::Function(name, _) => Some(name.text),
            _ => None,
        };
        let mut methods = generated_methods(&source, span);
        methods.retain(|method| class.members.iter().all(|own| name_of(own) != name_of(method)));
        methods
    }

    /// `.Read`. Until the checker has named its enum, it is an error.
    pub(super) fn implicit_case(&mut self, name: Name, span: Span) -> Path {
        let Some(owner) = self.cases.get(&span).and_then(|&owner_name| self.program.class_around(owner_name)) else {
            self.program.open_cases.insert(span, name.text);
            let message = format!("nothing here tells which enum `.{}` belongs to", name.text);
            self.error_with_help(span, message, "write the name of the enum before the `.`");
            return Path::Value(ExprKind::Error);
        };
        match self.find_variant(owner, name.text) {
            Some(variant) => Path::Binding(Binding::Class(variant)),
            None => {
                let message = format!("`{}` has no variant `{}`", self.program.class_name(owner), name.text);
                Path::Value(self.invalid(span, message))
            }
        }
    }

    /// What stands for the pattern `.Case(..)` while its enum is unknown, which still binds its names.
    pub(super) fn open_pattern(&mut self, case: &ast::Expr, args: &[ast::Argument]) -> Pattern {
        let head = Pattern::Equals(expr(self.expression(case).kind, case.span));
        for argument in args {
            if let ast::Argument::Positional(part) = argument {
                self.pattern(part, true);
            }
        }
        head
    }
}
