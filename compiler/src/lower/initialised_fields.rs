//! Finds the fields that construction always assigns before anything can read them. Only the others
//! start out as `null`, so a field's inferred type is usually free of it.

use crate::resolve::hir::*;
use crate::resolve::properties::{GET, SET};
use crate::resolve::walk::Node;
use crate::rules::binding::bind_function;
use rustc_hash::FxHashSet;

/// The parent whose constructor runs first without being asked.
pub fn implicit_parent(program: &Program, constructor: FunctionId) -> Option<ClassId> {
    let function = &program.functions[constructor];
    let class = function.class.filter(|&class| program.classes[class].initialiser != Some(constructor))?;
    let parent = program.parent(class)?;
    let mut calls_parent = |node| match node {
        Node::Expr(Expr { kind: ExprKind::Call(call), .. }) => matches!(call.callee, Callee::Parent { name: None, .. }),
        _ => false,
    };
    let is_explicit = function.body.iter().flatten().any(|stmt| Node::Stmt(stmt).any(&mut calls_parent));
    let inherited = program.find_constructors(parent);
    let needs_nothing =
        inherited.is_empty() || inherited.iter().any(|&id| bind_function(program, &program.functions[id], &[]).fits());
    (!is_explicit && needs_nothing).then_some(parent)
}

pub fn find(program: &Program, class: ClassId) -> FxHashSet<FieldId> {
    let mut progress = Progress { program, class, assigned: FxHashSet::default(), stopped: false };
    let initialisers: Vec<FunctionId> =
        program.lineage(class).filter_map(|class| program.classes[class].initialiser).collect();
    initialisers.into_iter().rev().for_each(|initialiser| progress.function(initialiser));
    progress.constructors(class);
    progress.assigned
}

#[derive(Clone)]
struct Progress<'p> {
    program: &'p Program,
    class: ClassId,
    assigned: FxHashSet<FieldId>,
    /// The instance may have been seen, or the constructor left, so later assignments prove nothing.
    stopped: bool,
}

impl Progress<'_> {
    /// Goes on with what holds after each of several alternatives.
    fn join(&mut self, outcomes: Vec<Self>) {
        let common = outcomes.into_iter().reduce(|mut common, other| {
            common.assigned.retain(|field| other.assigned.contains(field));
            common.stopped |= other.stopped;
            common
        });
        if let Some(common) = common {
            *self = common;
        }
    }

    fn after(&self, run: impl FnOnce(&mut Self)) -> Self {
        let mut outcome = self.clone();
        run(&mut outcome);
        outcome
    }

    fn constructors(&mut self, class: ClassId) {
        self.join(
            self.program
                .find_constructors(class)
                .iter()
                .map(|&id| self.after(|outcome| outcome.function(id)))
                .collect(),
        );
    }

    /// `this(..)` ends in a constructor that does not chain, but others may run after that one.
    fn chain(&mut self, class: ClassId) {
        let program = self.program;
        let last = program.find_constructors(class).iter().filter(|&&id| !program.chains(id));
        self.join(last.map(|&id| self.after(|outcome| outcome.function(id))).collect());
        self.stopped = true;
    }

    fn function(&mut self, id: FunctionId) {
        let function = &self.program.functions[id];
        let this = function.this.expect("a constructor has a receiver");
        function
            .params
            .iter()
            .flat_map(|param| &param.default)
            .for_each(|default| self.scan(Node::Expr(default), this));
        if let Some(parent) = implicit_parent(self.program, id) {
            self.constructors(parent);
        }
        self.statements(function.body.as_deref().unwrap_or_default(), this);
    }

    fn own_field(&self, target: &Expr, this: LocalId) -> Option<FieldId> {
        let ExprKind::Member { object, name, .. } = &target.kind else { return None };
        self.program
            .find_field(self.class, name.text)
            .filter(|_| [GET, SET].iter().all(|verb| self.program.find_accessor(self.class, verb, name.text).is_none()))
            .filter(|_| matches!(object.kind, ExprKind::Local(local) if local == this))
    }

    fn assign(&mut self, field: FieldId, value: &Expr, this: LocalId) {
        self.scan(Node::Expr(value), this);
        if !self.stopped {
            self.assigned.insert(field);
        }
    }

    fn statements(&mut self, body: &[Stmt], this: LocalId) {
        for stmt in body {
            match &stmt.kind {
                StmtKind::InitField(field, value) => self.assign(*field, value, this),
                StmtKind::Expr(Expr { kind: ExprKind::Assign { op: AssignOp::Plain, target, value, .. }, .. })
                    if let Some(field) = self.own_field(target, this) =>
                {
                    self.assign(field, value, this)
                }
                StmtKind::Expr(Expr { kind: ExprKind::Call(call), .. })
                    if let Callee::Parent { class, name: None, .. } = call.callee =>
                {
                    call.args.iter().for_each(|argument| self.scan(Node::Expr(argument.value()), this));
                    if self.program.functions[self.program.locals[this].owner].class == Some(class) {
                        self.chain(class);
                    } else {
                        self.constructors(class);
                    }
                }
                StmtKind::Block(body) => self.statements(body, this),
                StmtKind::If { branches, otherwise } => {
                    branches.iter().for_each(|(condition, _)| self.scan(Node::Expr(condition), this));
                    let bodies = branches.iter().map(|(_, body)| body).chain([otherwise]);
                    self.join(bodies.map(|body| self.after(|outcome| outcome.statements(body, this))).collect());
                }
                _ => self.scan(Node::Stmt(stmt), this),
            }
        }
    }

    /// Stops at any use of `this` other than of a field that has its value.
    fn scan(&mut self, node: Node, this: LocalId) {
        match node {
            Node::Stmt(Stmt { kind: StmtKind::Return(_), .. }) => self.stopped = true,
            Node::Expr(expr) if self.own_field(expr, this).is_some_and(|field| self.assigned.contains(&field)) => {}
            Node::Expr(&Expr { kind: ExprKind::Local(local), .. }) => self.stopped |= local == this,
            Node::Expr(&Expr { kind: ExprKind::Literal(function), .. }) => {
                self.stopped |= self.program.functions[function].captures.contains(&this)
            }
            _ => node.for_each_child(&mut |child| self.scan(child, this)),
        }
    }
}
