//! Calls: what is called, the built-in forms, pipes and partial application.

use super::Resolver;
use super::desugar::{expr, list, local, null, stmt, string};
use super::expressions::Path;
use super::hir::*;
use gebc_grammar::ast;

fn is_hole(value: &ast::Expr) -> bool {
    matches!(value.kind, ast::ExprKind::Name(name) if name == "_")
}

impl Resolver<'_> {
    pub(super) fn pipe(&mut self, value: &ast::Expr, target: &ast::Expr) -> ExprKind {
        let span = value.span.to(target.span);
        match &target.kind {
            ast::ExprKind::Call { callee, type_args, args } => self.call(callee, type_args, Some(value), args, span),
            ast::ExprKind::Name(_) | ast::ExprKind::Member { .. } => self.call(target, &[], Some(value), &[], span),
            _ => self.invalid(target.span, "the right side of `|>` must be a function or a call"),
        }
    }

    pub(super) fn call(
        &mut self,
        callee: &ast::Expr,
        type_args: &[ast::Type],
        piped: Option<&ast::Expr>,
        written: &[ast::Argument],
        span: Span,
    ) -> ExprKind {
        if let (ast::ExprKind::Name(name), None) = (&callee.kind, piped)
            && let Some(form) = self.builtin_form(*name, written, span)
        {
            return form;
        }
        let mut args: Vec<Argument> =
            piped.map(|value| Argument::Positional(self.expression(value))).into_iter().collect();
        let mut holes = Vec::new();
        for argument in written {
            let (ast::Argument::Positional(value) | ast::Argument::Named(_, value) | ast::Argument::Spread(value)) =
                argument;
            let value = if is_hole(value) {
                holes.push(args.len());
                null(value.span)
            } else {
                self.expression(value)
            };
            args.push(match argument {
                ast::Argument::Positional(_) => Argument::Positional(value),
                ast::Argument::Named(name, _) => Argument::Named(*name, value),
                ast::Argument::Spread(_) => Argument::Spread(value),
            });
        }
        if holes.is_empty()
            && let Some(magic) = self.call_missing_static(callee, &mut args)
        {
            return magic;
        }
        let mut type_args: Vec<TypeId> = type_args.iter().map(|ty| self.type_argument(ty)).collect();
        // An alias of a value template brings its constants along.
        if let (ast::ExprKind::Name(name), []) = (&callee.kind, &type_args[..])
            && let Some(Binding::Alias(ty)) = self.lookup(*name)
            && self
                .program
                .class_of(ty)
                .is_some_and(|class| self.program.has_value_params(&self.program.classes[class].type_params))
        {
            type_args = self.program.type_parts(ty).to_vec();
        }
        type_args.iter().for_each(|&ty| self.capture_bindings(ty));
        let callee = self.callee(callee, &mut args);
        let call = Call { callee, type_args, args };
        if holes.is_empty() { ExprKind::Call(call.into()) } else { self.partial(call, &holes, span) }
    }

    fn callee(&mut self, written: &ast::Expr, args: &mut Vec<Argument>) -> Callee {
        let span = written.span;

        if let Some(chained) = self.chained_constructor(written) {
            return chained;
        }
        let path = match &written.kind {
            _ if self.is_parent(written) => return self.parent_callee(None, span),
            ast::ExprKind::Member { object, name, .. } if self.is_parent(object) => {
                return self.parent_callee(Some(*name), span);
            }
            // `(a.b)(c)` calls the field's value; only the span shows the parentheses.
            ast::ExprKind::Member { object, name, optional } if name.span.end == span.end => {
                let owner = self.member_owner(object);
                if let Path::Binding(Binding::Class(class)) = owner
                    && let Some(callee) = self.named_default(class, *name)
                {
                    return callee;
                }
                if let Path::Binding(Binding::Class(class)) = owner
                    && let Some((function, leading)) = self.program.enum_function(class, *name)
                {
                    self.mention(super::early_reads::Mention::Class(class));
                    args.splice(0..0, leading.into_iter().map(Argument::Positional));
                    return Callee::Function(function);
                }
                match self.static_member(&owner, *name) {
                    Some(path) => path,
                    None => {
                        let object = expr(self.path_value(owner, object), object.span);
                        return Callee::Method { object, name: *name, optional: *optional };
                    }
                }
            }
            _ => self.path(written),
        };
        match self.path_value(path, written) {
            ExprKind::Function(group) => Callee::Function(group),
            ExprKind::Class(class) => Callee::Construct(class),
            ExprKind::Member { object, name, optional } if matches!(written.kind, ast::ExprKind::Name(_)) => {
                Callee::Method { object: *object, name, optional }
            }
            ExprKind::Type(ty) if let Some(class) = self.program.class_of(ty).filter(|class| !class.is_builtin()) => {
                self.mention(super::early_reads::Mention::Class(class));
                Callee::Construct(class)
            }
            value => Callee::Value(expr(value, span)),
        }
    }

    pub(super) fn is_parent(&mut self, written: &ast::Expr) -> bool {
        let ast::ExprKind::Name(name) = written.kind else { return false };
        (name == "parent" || name == super::primary::PARENT) && self.class.is_some() && self.lookup(name).is_none()
    }

    pub(super) fn parent_callee(&mut self, name: Option<Name>, span: Span) -> Callee {
        let this = expr(self.this(span), span);
        let interface = name.and_then(|name| self.inherited_default(name));
        match interface.or(self.class.and_then(|class| self.program.parent(class))) {
            Some(class) => Callee::Parent { this, class, name },
            None => Callee::Value(expr(self.invalid(span, "this class has no parent"), span)),
        }
    }

    /// `typeof`, `dir` and `assert`, unless the program has its own.
    fn builtin_form(&mut self, name: Symbol, args: &[ast::Argument], span: Span) -> Option<ExprKind> {
        if !matches!(name.as_str(), "typeof" | "dir" | "assert")
            || !matches!(self.lookup(name), None | Some(Binding::Module(_)))
        {
            return None;
        }
        use ast::Argument::Positional;
        Some(match (name.as_str(), args) {
            ("typeof", [Positional(value)]) => ExprKind::TypeOf(self.expression(value).into()),
            ("dir", [Positional(value)]) => match self.path(value) {
                Path::Binding(Binding::Module(module)) => {
                    let mut names: Vec<Symbol> = self.program.modules[module].exports.keys().copied().collect();
                    names.sort();
                    list(names.iter().map(|name| string(name, span)).collect(), span).kind
                }
                path => {
                    let value = expr(self.path_value(path, value), value.span);
                    self.call_core(CoreFunction::MemberNames, vec![value], span).kind
                }
            },
            ("assert", [Positional(condition)]) => {
                let text = self.loaded.sources.text(condition.span);
                let is_operation = matches!(condition.kind, ast::ExprKind::Binary(..) | ast::ExprKind::Logical(..));
                let message = if is_operation {
                    format!("assertion failed: ({text})")
                } else {
                    format!("assertion failed: {text}")
                };
                self.assertion(condition, string(&message, span), span)
            }
            ("assert", [Positional(condition), Positional(message)]) => {
                let message = self.expression(message);
                self.assertion(condition, message, span)
            }
            ("assert", _) => self.invalid(span, "`assert` takes a condition and, if you like, a message"),
            _ => self.invalid(span, format!("`{name}` takes one value")),
        })
    }

    fn assertion(&mut self, condition: &ast::Expr, message: Expr, span: Span) -> ExprKind {
        let fail = self.call_core(CoreFunction::FailAssertion, vec![message], span);
        ExprKind::Assertion(
            expr(ExprKind::Conditional(self.expression(condition).into(), null(span).into(), fail.into()), span).into(),
        )
    }

    fn partial(&mut self, mut call: Call, holes: &[usize], span: Span) -> ExprKind {
        if call.args.iter().any(|argument| matches!(argument, Argument::Spread(_))) {
            return self.invalid(span, "a call cannot have both a `_` hole and a spread");
        }
        // A variable that holds the callee is read when the partial is applied.
        let variable = if let Callee::Value(Expr { kind: ExprKind::Local(variable), .. }) = call.callee {
            Some(variable)
        } else {
            None
        };
        let (setup, mut held) = self.evaluate_operands(&mut call, holes);
        if let Some(variable) = variable {
            call.callee = Callee::Value(local(variable, span));
            held.push(variable);
        }
        let id = self.new_function(Name { text: "<closure>".into(), span }, FunctionKind::Thunk, span);
        self.in_frame(id, |this| {
            this.capture_operands(&call, &held);
            for &index in holes {
                let hole = this.new_local(Name { text: format!("_{index}").into(), span }, None);
                let (Argument::Positional(value) | Argument::Named(_, value) | Argument::Spread(value)) =
                    &mut call.args[index];
                *value = local(hole, value.span);
                let param = Param {
                    local: hole,
                    ty: None,
                    is_const: false,
                    variadic: false,
                    default: None,
                    decorators: Vec::new(),
                };
                this.program.functions[id].params.push(param);
            }
        });
        self.program.functions[id].body =
            Some(vec![stmt(StmtKind::Return(Some(expr(ExprKind::Call(call.into()), span))), span)]);
        ExprKind::Block(setup, expr(ExprKind::Literal(id), span).into())
    }

    /// Moves the receiver and arguments of a call that will run later into variables that are set now.
    pub(super) fn evaluate_operands(&mut self, call: &mut Call, holes: &[usize]) -> (Vec<Stmt>, Vec<LocalId>) {
        let receiver = match &mut call.callee {
            Callee::Method { object, .. } | Callee::Parent { this: object, .. } | Callee::Value(object) => Some(object),
            Callee::Function(_) | Callee::Construct(_) => None,
        };
        let args = call.args.iter_mut().enumerate().filter(|(index, _)| !holes.contains(index)).map(|(_, argument)| {
            let (Argument::Positional(value) | Argument::Named(_, value) | Argument::Spread(value)) = argument;
            value
        });
        let mut setup = Vec::new();
        let mut held = Vec::new();
        for operand in receiver.into_iter().chain(args) {
            let variable = self.hold(std::mem::replace(operand, null(operand.span)), &mut setup);
            *operand = local(variable, operand.span);
            held.push(variable);
        }
        (setup, held)
    }

    pub(super) fn capture_operands(&mut self, call: &Call, held: &[LocalId]) {
        held.iter().for_each(|&variable| self.use_local(variable));
        call.type_args.iter().for_each(|&ty| self.capture_bindings(ty));
    }
}

impl Program {
    /// `values`, `fromName`, `from` and `tryFrom` are functions of `core`. Gives one, and its first arguments.
    pub fn enum_function(&self, class: ClassId, name: Name) -> Option<(GroupId, Vec<Expr>)> {
        let declared = &self.classes[class];
        let span = name.span;
        if declared.kind != ClassKind::Enum || self.find_static(class, name.text).is_some() {
            return None;
        }
        let plain = declared.variants.iter().filter(|&&variant| self.classes[variant].fields.is_empty());
        let mut leading = vec![list(plain.map(|&variant| expr(ExprKind::Class(variant), span)).collect(), span)];
        let function = match EnumFunction::parse(&name.text)? {
            EnumFunction::Values => CoreFunction::EnumValues,
            EnumFunction::FromName => CoreFunction::EnumFromName,
            EnumFunction::From | EnumFunction::TryFrom => {
                let backing = declared.backing_type.map_or(null(span), |ty| expr(ExprKind::Type(ty), span));
                leading.extend([string(&declared.name.text, span), string(&name.text, span), backing]);
                CoreFunction::EnumFrom
            }
        };
        Some((self.core_function(function), leading))
    }
}
