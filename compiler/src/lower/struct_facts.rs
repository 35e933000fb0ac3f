//! What lowering must know of a program's structs before it starts: which methods change one, and
//! which variables are changed through a member.

use super::kinds_if_any;
use crate::ir::tables::{KindsId, Tables};
use crate::resolve::hir::*;
use crate::resolve::properties::{SET, property_of};
use crate::resolve::walk::Node;
use rustc_hash::FxHashSet;

#[derive(Default)]
pub struct Structs {
    /// Every struct. This set and the next two are `None` where they would be empty.
    pub all: Option<KindsId>,
    pub without_eq: Option<KindsId>,
    /// The structs whose `this` a closure may keep while it is being changed.
    pub leaking: Option<KindsId>,
    /// The structs that do not leak.
    plain: FxHashSet<ClassId>,
    /// The structs and their interfaces.
    holding_types: FxHashSet<ClassId>,
    /// In lower case, as the next.
    member_names: FxHashSet<Symbol>,
    /// The names of the methods that may change the struct that they are called on.
    changing_methods: FxHashSet<Symbol>,
    /// The variables that a change to the struct in them is stored back to.
    pub changed_variables: FxHashSet<LocalId>,
}

fn folded(name: &str) -> Symbol {
    name.to_ascii_lowercase().into()
}

/// Its own methods, and the defaults of its interfaces.
fn methods_of(program: &Program, class: ClassId) -> impl Iterator<Item = &Function> {
    let groups = program.supertypes(class).into_iter().flat_map(|owner| &program.classes[owner].methods);
    groups.flat_map(|&group| &program.groups[group].functions).map(|&id| &program.functions[id])
}

/// Such a method is called through a wrapper that holds its receiver.
fn is_decorated(method: &Function) -> bool {
    runs_any(&method.decorators)
}

impl Structs {
    pub fn of(program: &Program, tables: &mut Tables) -> Structs {
        let classes: Vec<ClassId> = program.classes.ids().filter(|&class| program.classes[class].is_struct).collect();
        if classes.is_empty() {
            return Structs::default();
        }
        let methods: Vec<&Function> = classes.iter().flat_map(|&class| methods_of(program, class)).collect();
        let fields = classes.iter().flat_map(|&class| &program.classes[class].fields);
        let member_names = fields
            .map(|&field| program.fields[field].name.text.as_str())
            .chain(
                methods
                    .iter()
                    .map(|method| property_of(method.name.text.as_str()).unwrap_or(method.name.text.as_str())),
            )
            .map(folded)
            .collect();
        let lacks_eq = |&class: &ClassId| program.find_methods(class, Dunder::Eq.symbol()).is_empty();
        let mut structs = Structs {
            all: kinds_if_any(tables, classes.iter().copied()),
            without_eq: kinds_if_any(tables, classes.iter().copied().filter(lacks_eq)),
            holding_types: classes.iter().flat_map(|&class| program.supertypes(class)).collect(),
            member_names,
            ..Structs::default()
        };
        structs.find_changing_methods(program, &methods);
        let changed = program.functions.values().flat_map(|function| structs.changed_in(program, function));
        structs.changed_variables = changed.filter(|&local| structs.may_hold_one(program, local)).collect();
        let (leaking, plain): (Vec<ClassId>, _) = classes.iter().partition(|&&class| structs.leaks(program, class));
        structs.leaking = kinds_if_any(tables, leaking);
        structs.plain = plain.into_iter().collect();
        structs
    }

    /// A method that calls a changing one on `this` changes it too, so this goes round until it finds no more.
    fn find_changing_methods(&mut self, program: &Program, methods: &[&Function]) {
        loop {
            let known_count = self.changing_methods.len();
            for method in methods {
                if !self.may_change(&method.name.text) && self.changes_this(program, method) {
                    self.changing_methods.insert(folded(&method.name.text));
                }
            }
            if self.changing_methods.len() == known_count {
                return;
            }
        }
    }

    pub fn is_plain(&self, class: ClassId) -> bool {
        self.plain.contains(&class)
    }

    pub fn may_change(&self, method: &str) -> bool {
        !self.changing_methods.is_empty() && self.changing_methods.contains(&folded(method))
    }

    fn has_member(&self, name: &str) -> bool {
        self.member_names.contains(&folded(name))
    }

    /// What stands before the `.` or the `[` of `part`, if that could be a struct.
    pub fn holder_of<'e>(&self, part: &'e Expr) -> Option<&'e Expr> {
        match &part.kind {
            _ if self.all.is_none() => None,
            ExprKind::Member { object, name, .. }
                if self.has_member(&name.text) || self.has_member(Dunder::Set.spelling()) =>
            {
                Some(object)
            }
            ExprKind::Index(object, _)
                if self.has_member(Dunder::Index.spelling()) || self.has_member(Dunder::SetIndex.spelling()) =>
            {
                Some(object)
            }
            _ => None,
        }
    }

    /// The variables in which the function, or a closure in it, may change a struct.
    fn changed_in(&self, program: &Program, function: &Function) -> Vec<LocalId> {
        let mut changed = Vec::new();
        let mut note = |node| {
            let Node::Expr(expr) = node else { return false };
            let place = match &expr.kind {
                ExprKind::Assign { target, .. } => self.holder_of(target),
                ExprKind::Call(call) => match &call.callee {
                    Callee::Method { object, name, .. } | Callee::Parent { this: object, name: Some(name), .. } => {
                        self.may_change(&name.text).then_some(object)
                    }
                    Callee::Value(callee) => self.may_change(Dunder::Invoke.spelling()).then_some(callee),
                    _ => None,
                },
                &ExprKind::Literal(inner) => {
                    changed.extend(self.changed_in(program, &program.functions[inner]));
                    None
                }
                _ => None,
            };
            if let Some(Expr { kind: ExprKind::Local(root), .. }) =
                std::iter::successors(place, |part| self.holder_of(part)).last()
            {
                changed.push(*root);
            }
            false
        };
        let defaults = function.params.iter().flat_map(|param| &param.default).map(Node::Expr);
        defaults.chain(function.body.iter().flatten().map(Node::Stmt)).for_each(|node| _ = node.any(&mut note));
        changed
    }

    fn changes_this(&self, program: &Program, method: &Function) -> bool {
        method.name.text.starts_with(SET)
            || is_decorated(method)
            || self.changed_in(program, method).into_iter().any(|local| Some(local) == method.this)
    }

    fn may_hold_one(&self, program: &Program, local: LocalId) -> bool {
        let declared = &program.locals[local];
        let is_wide_enough = |class| self.holding_types.contains(&class);
        program.functions[declared.owner].this != Some(local)
            && declared.ty.and_then(|ty| program.class_of(ty)).is_none_or(is_wide_enough)
    }

    fn leaks(&self, program: &Program, class: ClassId) -> bool {
        let constructors = program.find_constructors(class).iter().chain(&program.classes[class].initialiser);
        methods_of(program, class)
            .filter(|method| self.may_change(&method.name.text))
            .chain(constructors.map(|&id| &program.functions[id]))
            .any(|function| {
                is_decorated(function) || function.this.is_some_and(|this| program.locals[this].is_captured)
            })
    }
}
