//! Access words, `sealed` and static classes: what they attach to, and who may use what they guard.

use super::Resolver;
use super::classes::Member;
use super::hir::*;
use gebc_grammar::ast::{self, DeclarationKind, Modifier};

fn access_of(modifier: Modifier) -> Option<Access> {
    match modifier {
        Modifier::Public => Some(Access::Public),
        Modifier::Protected => Some(Access::Protected),
        Modifier::Private => Some(Access::Private),
        _ => None,
    }
}

/// The narrowest access among the modifiers.
pub fn written_access(modifiers: &[(Modifier, Span)]) -> Access {
    modifiers.iter().filter_map(|&(modifier, _)| access_of(modifier)).max().unwrap_or(Access::Public)
}

impl Program {
    pub fn access(&self, member: Guarded) -> Access {
        self.restrictions.get(&member).map_or(Access::Public, |&(access, _)| access)
    }

    /// Why code in the class `from` may not use `member`, as in "private to Account".
    pub fn denial(&self, member: Guarded, from: Option<ClassId>) -> Option<String> {
        let &(access, owner) = self.restrictions.get(&member)?;
        match access {
            Access::Private if from != Some(owner) => Some(format!("private to {}", self.class_name(owner))),
            Access::Protected if !from.is_some_and(|from| self.is_subclass(from, owner)) => {
                Some(format!("protected in {}", self.class_name(owner)))
            }
            _ => None,
        }
    }

    /// The overloads that code in `from` may call, or why it may call none.
    pub fn permitted(&self, overloads: &[FunctionId], from: Option<ClassId>) -> Result<Vec<FunctionId>, String> {
        let denial = |id: FunctionId| self.denial(Guarded::Function(id), from);
        let permitted: Vec<FunctionId> = overloads.iter().copied().filter(|&id| denial(id).is_none()).collect();
        match overloads.first().and_then(|&first| denial(first)) {
            Some(reason) if permitted.is_empty() => Err(reason),
            _ => Ok(permitted),
        }
    }

    /// The overloads of a static method share one access, so the first speaks for all.
    pub fn guarded_static(&self, binding: Binding) -> Option<Guarded> {
        match binding {
            Binding::Local(local) => Some(Guarded::Static(local)),
            Binding::Function(group) => Some(Guarded::Function(self.groups[group].functions[0])),
            _ => None,
        }
    }

    /// The class that a place lies in. Statics get their values at the top level, yet with its access.
    pub fn class_around(&self, span: Span) -> Option<ClassId> {
        let (_, &class) = self.classes_by_start.range(..=span.start).next_back()?;
        (span.start < self.classes[class].span.end).then_some(class)
    }
}

impl Resolver<'_> {
    pub(super) fn check_top_level_modifiers(&mut self, declaration: &ast::Declaration) {
        let is_class =
            matches!(&declaration.kind, DeclarationKind::Class(class) if class.kind == ast::ClassKind::Class);
        for &(modifier, span) in &declaration.modifiers {
            match modifier {
                Modifier::Sealed if !is_class => self.error(span, "only a class or a method can be `sealed`"),
                Modifier::Static if is_class => self.note(Extension::StaticClass, span),
                _ if access_of(modifier).is_some() => self.error_with_help(
                    span,
                    "an access word can stand only before a member of a class",
                    "a module's names are private unless marked `export`",
                ),
                _ => {}
            }
        }
    }

    pub(super) fn restrict(&mut self, member: Guarded, access: Access, owner: ClassId) {
        if access != Access::Public {
            self.program.restrictions.insert(member, (access, owner));
        }
    }

    pub(super) fn apply_modifiers(&mut self, id: ClassId, written: &ast::Declaration, member: Member) {
        let access = written_access(&written.modifiers);
        let span = written.span;
        let words = written.modifiers.iter().filter(|&&(modifier, _)| access_of(modifier).is_some());
        if let Some(&(_, second)) = words.clone().nth(1) {
            self.error(second, "a member takes one access word");
        }
        if access != Access::Public && self.program.classes[id].kind == ClassKind::Interface {
            return self.error(span, "the members of an interface are public");
        }
        if self.program.classes[id].is_static && !written.has(Modifier::Static) {
            self.error_with_help(span, "a static class can have only static members", "write `static` before it");
        }
        match member {
            Member::Function(method) if self.program.functions[method].kind == FunctionKind::Method => {
                self.program.sealed_methods.extend(written.has(Modifier::Sealed).then_some(method));
            }
            _ if written.has(Modifier::Sealed) => self.error(span, "only a class or a method can be `sealed`"),
            _ => {}
        }
        match member {
            Member::Static(local) => self.restrict(Guarded::Static(local), access, id),
            Member::Function(function) => self.restrict_function(id, function, access),
            Member::Field(field) if self.program.fields[field].owner == id => {
                self.restrict(Guarded::Read(field), access, id);
                self.restrict(Guarded::Write(field), access, id);
            }
            Member::Field(field) => {
                let Field { name, owner, .. } = self.program.fields[field];
                let inherited = self.program.access(Guarded::Read(field));
                if inherited != access || inherited == Access::Private {
                    let parent = self.program.class_name(owner);
                    let problem = if inherited == Access::Private { "as private" } else { "with another access" };
                    self.error(span, format!("`{parent}` already declares the field `{}` {problem}", name.text));
                }
            }
        }
    }

    fn restrict_function(&mut self, id: ClassId, function: FunctionId, access: Access) {
        let Function { name, kind, .. } = self.program.functions[function];
        if access != Access::Public && (name.text.starts_with("__") || name.text.starts_with('~')) {
            return self.error(name.span, format!("the language itself calls `{}`, so it must be public", name.text));
        }
        // The class that first declares a protected method may call its overrides too.
        let declares =
            |&class: &ClassId| access == Access::Protected && !self.program.own_methods(class, name.text).is_empty();
        let owner = self.program.lineage(id).filter(declares).last().unwrap_or(id);
        self.restrict(Guarded::Function(function), access, owner);
        let first = self.program.find_static(id, name.text).and_then(|binding| self.program.guarded_static(binding));
        if kind == FunctionKind::Plain
            && matches!(first, Some(first @ Guarded::Function(_)) if self.program.access(first) != access)
        {
            self.error(name.span, "the overloads of a static method must have the same access");
        }
    }

    pub(super) fn check_static_access(&mut self, binding: Binding, name: Name) {
        let member = self.program.guarded_static(binding);
        if let Some(reason) = member.and_then(|member| self.program.denial(member, self.class)) {
            self.error(name.span, format!("`{}` is {reason}", name.text));
        }
    }

    pub(super) fn check_extension_of(&mut self, id: ClassId, parent: ClassId, span: Span) {
        let own = &self.program.classes[id];
        let other = &self.program.classes[parent];
        let message = match () {
            _ if own.is_struct => "a struct cannot extend anything; it may implement interfaces".into(),
            _ if own.is_static => "a static class cannot extend anything".into(),
            _ if other.is_struct => format!("`{}` is a struct, so it cannot be extended", other.name.text),
            _ if other.is_sealed => format!("`{}` is sealed, so it cannot be extended", other.name.text),
            _ if other.is_static => format!("`{}` is a static class, so it cannot be extended", other.name.text),
            _ => return,
        };
        self.error(span, message);
    }
}
