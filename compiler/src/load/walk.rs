//! Visits every statement of a syntax tree, those inside function literals and `match` arms too.

use gebc_grammar::ast::*;

pub fn each_statement<'a>(statements: &'a [Stmt], visit: &mut dyn FnMut(&'a Stmt)) {
    Walk { visit }.block(statements);
}

struct Walk<'a, 'v> {
    visit: &'v mut dyn FnMut(&'a Stmt),
}

impl<'a> Walk<'a, '_> {
    fn block(&mut self, statements: impl IntoIterator<Item = &'a Stmt>) {
        statements.into_iter().for_each(|statement| self.statement(statement));
    }

    fn all(&mut self, values: impl IntoIterator<Item = &'a Expr>) {
        values.into_iter().for_each(|value| self.expr(value));
    }

    fn statement(&mut self, statement: &'a Stmt) {
        use StmtKind::*;
        (self.visit)(statement);
        match &statement.kind {
            Empty | Module(_) | Import { .. } | FromImport { .. } | Break(_) | Continue(_) | Del(_) => {}
            Init(body) | Block(body) | Several(body) => self.block(body),
            Declaration(declaration) => self.declaration(declaration),
            Unpack { values, .. } | Return(values) => self.all(values),
            AssignMany { targets, values } => self.all(targets.iter().chain(values)),
            Expr(value) | Throw(value) | Defer(value) => self.expr(value),
            Yield(value) => self.all(value),
            If { branches, otherwise } => {
                for (condition, body) in branches {
                    self.expr(condition);
                    self.block(body);
                }
                self.block(otherwise.iter().flatten());
            }
            Loop { head, body, .. } => {
                match &**head {
                    LoopHead::While(value) | LoopHead::DoWhile(value) | LoopHead::Each { source: value, .. } => {
                        self.expr(value)
                    }
                    LoopHead::Counted { init, condition, step } => {
                        self.statement(init);
                        self.all(condition.iter().chain(step));
                    }
                }
                self.block(body);
            }
            Try { body, catches, finally } => self
                .block(body.iter().chain(catches.iter().flat_map(|catch| &catch.body)).chain(finally.iter().flatten())),
            With { resource, body } => {
                self.expr(resource);
                self.block(body);
            }
            Select(cases) => {
                for case in cases {
                    self.all(&case.operation);
                    self.block(&case.body);
                }
            }
        }
    }

    fn declaration(&mut self, declaration: &'a Declaration) {
        declaration.decorators.iter().for_each(|decorator| self.arguments(&decorator.args));
        match &declaration.kind {
            DeclarationKind::Variable(variable) => self.all(&variable.value),
            DeclarationKind::Function(_, function) | DeclarationKind::Destructor(_, function) => {
                self.function(function)
            }
            DeclarationKind::Class(class) => class.members.iter().for_each(|member| self.declaration(member)),
            DeclarationKind::Property(variable, accessors) => {
                self.all(&variable.value);
                self.block(accessors.iter().flat_map(|accessor| accessor.body.iter().flatten()));
            }
            DeclarationKind::Init(body) => self.block(body),
            DeclarationKind::Alias(..) => {}
        }
    }

    fn function(&mut self, function: &'a Function) {
        self.all(function.params.iter().flat_map(|param| &param.default));
        self.block(function.body.iter().flatten());
    }

    fn arguments(&mut self, arguments: &'a [Argument]) {
        for Argument::Positional(value) | Argument::Named(_, value) | Argument::Spread(value) in arguments {
            self.expr(value);
        }
    }

    fn item(&mut self, item: &'a Item) {
        match item {
            Item::Value(value) | Item::Spread(value) => self.expr(value),
            Item::Entry(key, value) => self.all([key, value]),
        }
    }

    fn expr(&mut self, expr: &'a Expr) {
        use ExprKind::*;
        match &expr.kind {
            Null | Bool(_) | Int(_) | Decimal(_) | Float(_) | Name(_) | ImplicitCase(_) | Binder(..) => {}
            String(parts) => {
                for part in parts {
                    if let StringPart::Value { value, .. } = part {
                        self.expr(value);
                    }
                }
            }
            List(items) | Braces(items) => items.iter().for_each(|item| self.item(item)),
            Comprehension { item, clauses, .. } => {
                self.all(clauses.iter().map(|(Clause::For(_, value) | Clause::If(value))| value));
                self.item(item);
            }
            Function(function) => self.function(function),
            Unary(_, value) | Step(_, value) | Cast(value, _) | InstanceOf(value, _) | Await(value) => self.expr(value),
            Member { object, .. } => self.expr(object),
            Binary(_, left, right) | Logical(_, left, right) | Assign(_, left, right) => self.all([&**left, right]),
            Pipe(left, right) | Index(left, right) => self.all([&**left, right]),
            Range { start, end, step, .. } => self.all([&**start, end].into_iter().chain(step.as_deref())),
            Conditional(condition, then, otherwise) => self.all([&**condition, then, otherwise]),
            Slice { object, bounds } => self.all([&**object].into_iter().chain(bounds.iter().flatten())),
            Call { callee, args, .. } => {
                self.expr(callee);
                self.arguments(args);
            }
            Match(matching) => {
                self.expr(&matching.subject);
                for arm in &matching.arms {
                    self.all(&arm.guard);
                    match &arm.body {
                        ArmBody::Value(value) => self.expr(value),
                        ArmBody::Statements(body) => self.block(body),
                    }
                }
            }
        }
    }
}
