//! Functions: signatures, bodies, literals, and the bodies that move into thunks and generators.

use super::Resolver;
use super::desugar::{expr, local, stmt};
use super::early_reads::Mention;
use super::hir::*;
use super::queries::CORE;
use gebc_grammar::ast;

impl Resolver<'_> {
    pub(super) fn new_function(&mut self, name: Name, kind: FunctionKind, span: Span) -> FunctionId {
        let frame_name = match (self.class, kind) {
            (Some(class), FunctionKind::Method | FunctionKind::Plain) => {
                format!("{}.{}", self.program.class_name(class), name.text).into()
            }
            _ => name.text,
        };
        let id = self.program.functions.push(Function {
            name,
            kind,
            module: self.module,
            class: self.class,
            frame_name,
            span,
            doc: None,
            decorators: Vec::new(),
            wrapper: None,
            this: None,
            type_params: Vec::new(),
            params: Vec::new(),
            returns: None,
            where_clause: None,
            has_body: false,
            is_async: false,
            intrinsic: None,
            body: None,
            captures: Vec::new(),
        });
        if self.program.functions[id].is_closure() {
            self.program.functions[id].this = self.program.functions[self.function()].this;
            self.mention(Mention::Function(id));
        } else if self.program.functions[id].has_receiver() {
            let this = self.in_frame(id, |this| this.new_local(Name { text: "this".into(), span }, None));
            self.program.functions[id].this = Some(this);
        }
        id
    }

    pub(super) fn declare_signature(&mut self, id: FunctionId, written: &ast::Function) {
        let outer = self.type_scope.len();
        self.in_frame(id, |this| {
            let type_params = this.declare_type_params(&written.type_params, None);
            let mut params: Vec<Param> = Vec::new();
            for (index, param) in written.params.iter().enumerate() {
                let name = param.name;
                if param.variadic && index + 1 < written.params.len() {
                    this.error(name.span, "a variadic parameter must be the last one");
                }
                if name.text != "_" && written.params[..index].iter().any(|other| other.name.text == name.text) {
                    this.error(name.span, format!("there is already a parameter named `{}`", name.text));
                }
                let ty = param.ty.as_ref().map(|ty| this.use_type(ty));
                let held = match param.variadic {
                    true => Some(this.program.types.intern(Type::Class(ClassId::LIST, ty.into_iter().collect()))),
                    false => ty,
                };
                let local = this.new_local(name, held);
                let is_const = param.is_const;
                let variadic = param.variadic;
                params.push(Param { local, ty, is_const, variadic, default: None, decorators: Vec::new() });
            }
            let returns = written.returns.as_ref().map(|ty| this.use_type(ty));
            let function = &mut this.program.functions[id];
            function.type_params = type_params;
            function.params = params;
            function.returns = returns;
            function.is_async = written.is_async;
            function.has_body = written.body.is_some();
            this.note_discards(written.params.iter().map(|param| param.name));
        });
        self.type_scope.truncate(outer);
    }

    /// Resolves a declared function or method. Statements that apply its decorators go to `out`.
    pub(super) fn define_function(
        &mut self,
        id: FunctionId,
        declaration: &ast::Declaration,
        written: &ast::Function,
        out: &mut Vec<Stmt>,
    ) {
        let is_method = self.program.functions[id].has_receiver();
        // A method's decorators run when it is first called on an instance, the others' at the top level.
        let decorators = match is_method {
            true => self.in_frame(id, |this| this.decorators(&declaration.decorators)),
            false => self.decorators(&declaration.decorators),
        };
        if !is_method {
            let wrapper =
                self.apply_decorators(&decorators, ExprKind::Undecorated(id), self.program.functions[id].name, out);
            if let Some(wrapper) = wrapper {
                self.mention(Mention::Function(id));
                self.program.functions[id].wrapper = Some(wrapper);
            }
        }
        let is_intrinsic = self.module == CORE && find_decorator(&decorators, "intrinsic").is_some();
        let function = &mut self.program.functions[id];
        function.doc = declaration.doc.clone();
        function.decorators = decorators;
        if is_intrinsic {
            function.intrinsic = Some(Intrinsic::parse(&function.name.text).expect("the compiler has this intrinsic"));
        }
        let in_interface = self.class.is_some_and(|class| self.program.classes[class].kind == ClassKind::Interface);
        if written.body.is_none() && !in_interface && !self.in_library() {
            self.error(written.span, format!("`{}` has no body", self.program.functions[id].name.text));
        }
        self.define_body(id, written);
    }

    pub(super) fn function_literal(&mut self, name: Option<Name>, written: &ast::Function) -> FunctionId {
        let name = name.unwrap_or(Name { text: "<closure>".into(), span: written.span });
        let id = self.new_function(name, FunctionKind::Literal, written.span);
        self.declare_signature(id, written);
        self.define_body(id, written);
        id
    }

    fn define_body(&mut self, id: FunctionId, written: &ast::Function) {
        let type_params = self.program.functions[id].type_params.clone();
        self.with_type_params(&type_params, |this| {
            this.in_frame(id, |this| {
                for (index, param) in written.params.iter().enumerate() {
                    let default = param.default.as_ref().map(|value| this.expression(value));
                    let decorators = this.metadata(&param.decorators);
                    let declared = &mut this.program.functions[id].params[index];
                    declared.default = default;
                    declared.decorators = decorators;
                    let local = declared.local;
                    this.bind(param.name.text, Binding::Local(local));
                }
                let clause = written.where_clause.as_ref().map(|clause| this.expression(clause));
                let chain = written.body.as_deref().and_then(super::primary::opening_chain);
                this.frame().opening_chain = chain.map(|callee| callee.span);
                let mut body = written.body.as_ref().map(|body| this.outer_body(id, body));
                if let (Some(body), Some(clause)) = (&mut body, &clause) {
                    body.insert(0, this.clause_guard(clause));
                }
                this.program.functions[id].where_clause = clause;
                this.program.functions[id].body = body;
            })
        });
    }

    /// The body as the function's callers run it.
    fn outer_body(&mut self, id: FunctionId, written: &[ast::Stmt]) -> Vec<Stmt> {
        let function = &self.program.functions[id];
        let span = function.span;
        let returns = function.returns;
        let is_async = function.is_async;
        let memoize = find_decorator(&function.decorators, "memoize").filter(|found| found.callee.is_none());
        let is_generator = yields(written);
        if let Some(&Decorator { span, .. }) = memoize {
            let is_void = returns.is_some_and(|ty| self.program.types[ty] == Type::Void);
            if function.class.is_none() && !is_async && !is_generator && !is_void {
                return self.memoized_body(id, written);
            }
            self.error(
                span,
                "`@memoize` is only for top-level functions that return a value and are neither async nor generators",
            );
        }
        let inner = |this: &mut Self| match is_generator {
            true => {
                let generator = this.moved_body(FunctionKind::Generator, None, |this| this.plain_body(written));
                vec![stmt(StmtKind::Return(Some(generator)), span)]
            }
            false => this.plain_body(written),
        };
        if !is_async {
            return inner(self);
        }
        let task = self.program.core_class(CoreClass::Task);
        let result = returns.filter(|&ty| self.program.class_of(ty) != Some(task));
        let body = self.moved_body(FunctionKind::Thunk, result, inner);
        vec![stmt(StmtKind::Return(Some(self.call_core(CoreFunction::StartTask, vec![body], span))), span)]
    }

    fn plain_body(&mut self, written: &[ast::Stmt]) -> Vec<Stmt> {
        let body = self.block(written);
        self.with_deferred_calls(body)
    }

    /// A closure that runs part of the current function, under the same name.
    pub(super) fn moved_body(
        &mut self,
        kind: FunctionKind,
        returns: Option<TypeId>,
        body: impl FnOnce(&mut Self) -> Vec<Stmt>,
    ) -> Expr {
        let outer = &self.program.functions[self.function()];
        let name = outer.name;
        let frame_name = outer.frame_name;
        let span = outer.span;
        let id = self.new_function(name, kind, span);
        let body = self.in_frame(id, |this| {
            returns.into_iter().for_each(|ty| this.capture_bindings(ty));
            body(this)
        });
        let function = &mut self.program.functions[id];
        function.frame_name = frame_name;
        function.returns = returns;
        function.body = Some(body);
        expr(ExprKind::Literal(id), span)
    }

    fn memoized_body(&mut self, id: FunctionId, written: &[ast::Stmt]) -> Vec<Stmt> {
        let Function { name, span, returns, .. } = self.program.functions[id];
        let cache = self.new_global(name, None);
        let empty = expr(ExprKind::Collection(CollectionKind::Dict, Vec::new()), span);
        self.prologue.push(stmt(StmtKind::Let(cache, Some(empty)), span));
        self.use_local(cache);
        let mut params: Vec<Expr> =
            self.program.functions[id].params.iter().map(|param| local(param.local, span)).collect();
        let key = if params.len() == 1 { params.remove(0) } else { super::desugar::list(params, span) };
        let compute = self.moved_body(FunctionKind::Thunk, returns, |this| this.plain_body(written));
        vec![stmt(
            StmtKind::Return(Some(self.call_core(CoreFunction::Recall, vec![local(cache, span), key, compute], span))),
            span,
        )]
    }

    /// Wraps the current function's body so that its deferred calls run on every way out.
    pub(super) fn with_deferred_calls(&mut self, body: Vec<Stmt>) -> Vec<Stmt> {
        let Some(calls) = self.frame().deferred else { return body };
        let span = self.program.locals[calls].name.span;
        let run = stmt(StmtKind::Expr(self.call_core(CoreFunction::RunDeferred, vec![local(calls, span)], span)), span);
        vec![
            stmt(StmtKind::Let(calls, Some(super::desugar::list(Vec::new(), span))), span),
            stmt(StmtKind::Try { body, catches: Vec::new(), finally: Some(vec![run]) }, span),
        ]
    }
}

/// Whether a body has a `yield` of its own.
fn yields(body: &[ast::Stmt]) -> bool {
    use ast::StmtKind::*;
    body.iter().any(|stmt| match &stmt.kind {
        Yield(_) => true,
        Block(body) | Loop { body, .. } | With { body, .. } => yields(body),
        If { branches, otherwise } => branches.iter().map(|(_, body)| body).chain(otherwise).any(|body| yields(body)),
        Try { body, catches, finally } => {
            catches.iter().map(|catch| &catch.body).chain([body]).chain(finally).any(|body| yields(body))
        }
        Select(cases) => cases.iter().any(|case| yields(&case.body)),
        Expr(ast::Expr { kind: ast::ExprKind::Match(matched), .. }) => {
            matched.arms.iter().any(|arm| matches!(&arm.body, ast::ArmBody::Statements(body) if yields(body)))
        }
        _ => false,
    })
}
