//! The type checker and the lints. They only report: generated code checks every boundary again.
//!
//! No working program may be refused. So a mismatch is an error only when the language names it as one
//! and the types are written down or literal. What is merely deduced, and anything inside a function
//! literal, where tests put their mistakes on purpose, is a warning.

mod access;
mod arguments;
mod calls;
mod cases;
mod classes;
mod expressions;
mod lints;
mod members;
mod operators;
mod payloads;
mod slots;
mod statements;
mod templates;
mod types;

use crate::diagnostic::{Diagnostic, Severity};
use crate::resolve::hir::*;
use crate::resolve::queries::CORE;
use rustc_hash::{FxHashMap, FxHashSet};
use types::Value;

pub struct Findings {
    pub diagnostics: Vec<Diagnostic>,
    pub cases: ImplicitCases,
    /// The extensions that only types can tell from plain Geblang.
    pub extensions: Uses,
}

/// `unresolved` is what name resolution reported, whose consequences are not reported again.
pub fn check(program: &Program, unresolved: &[Diagnostic]) -> Findings {
    let mut checker = Checker {
        program,
        members: members::Index::new(program, unresolved),
        diagnostics: Vec::new(),
        inferred: FxHashMap::default(),
        narrowed: FxHashSet::default(),
        deleted: FxHashSet::default(),
        deletions: Vec::new(),
        function: program.modules[CORE].top_level,
        in_literal: false,
        expected_enums: FxHashMap::default(),
        case_owners: cases::CaseOwners::of(program),
        declared_result: None,
        instantiations: Vec::new(),
        extensions: Uses::new(),
        struct_holders: FxHashMap::default(),
        loop_elements: FxHashMap::default(),
        literals: FxHashMap::default(),
        first_variants: FxHashMap::default(),
    };
    let is_own = |module: ModuleId| !program.modules[module].is_library;
    // Top levels come first, since they give module variables their inferred types.
    for module in program.modules.values().filter(|module| !module.is_library) {
        checker.unused_imports(module);
        checker.check_function(module.top_level);
    }
    for (id, function) in program.functions.iter().filter(|(_, function)| is_own(function.module)) {
        if !function.is_closure() && function.kind != FunctionKind::TopLevel {
            checker.check_function(id);
        }
    }
    for (id, class) in program.classes.iter() {
        if is_own(class.module) && checker.members.is_whole(id) {
            checker.check_class(id);
        }
    }
    checker.check_templates();
    Findings { cases: checker.settled_cases(), diagnostics: checker.diagnostics, extensions: checker.extensions }
}

struct Checker<'a> {
    program: &'a Program,
    members: members::Index,
    diagnostics: Vec<Diagnostic>,
    /// The first value of each variable that has no declared type.
    inferred: FxHashMap<LocalId, Value>,
    /// Variables that have been tested or assigned, and so may hold less than their type allows.
    narrowed: FxHashSet<LocalId>,
    /// Variables that `del` has ended on every path to here.
    deleted: FxHashSet<LocalId>,
    /// The same in order, so that a branch can take back its own.
    deletions: Vec<LocalId>,
    function: FunctionId,
    in_literal: bool,
    /// The enums that the place of each open `.Case` would take.
    expected_enums: FxHashMap<Span, Vec<ClassId>>,
    case_owners: cases::CaseOwners,
    /// The result of the function as written, whose body may have moved to a generator.
    declared_result: Option<TypeId>,
    instantiations: Vec<templates::Instantiation<'a>>,
    extensions: Uses,
    /// For each field or property that holds a struct, by the span of its name, the class that it is read from.
    struct_holders: FxHashMap<Span, ClassId>,
    /// Loop variables over instances that have members to guard, until they are assigned.
    loop_elements: FxHashMap<LocalId, Value>,
    /// The function literal that each variable was last given.
    literals: FxHashMap<LocalId, FunctionId>,
    first_variants: FxHashMap<LocalId, ClassId>,
}

impl Checker<'_> {
    /// Reports a type error, as a warning unless it is `certain`.
    fn report(&mut self, mut error: Diagnostic, certain: bool) {
        if !certain || self.in_literal {
            error.severity = Severity::Warning;
        }
        self.diagnostics.push(error.code("type"));
    }

    /// Reports a misuse of a declaration, which is an error wherever it stands.
    fn refuse(&mut self, span: Span, message: String) {
        self.diagnostics.push(Diagnostic::error(span, message));
    }

    fn doubt(&mut self, span: Span, message: String) {
        self.report(Diagnostic::error(span, message), false);
    }

    fn is_users(&self, module: ModuleId) -> bool {
        !self.program.modules[module].is_library
    }
}
