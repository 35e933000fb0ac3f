//! Value templates. A constant among type arguments is a class of its own, so it travels like any type.

use super::Resolver;
use super::desugar::{expr, stmt, string};
use super::hir::*;
use gebc_grammar::ast::{self, TypeKind};

impl Program {
    pub fn has_value_params(&self, params: &[TypeParamId]) -> bool {
        params.iter().any(|&param| self.type_params[param].value_class.is_some())
    }

    /// What `class` passes for a parameter of one of its supertypes, in terms of its own parameters.
    pub fn inherited_argument(&self, class: ClassId, param: TypeParamId) -> Option<TypeId> {
        let declared = &self.classes[class];
        if declared.type_params.contains(&param) {
            return Some(self.types.intern(Type::Param(param)));
        }
        declared.parent.iter().chain(&declared.interfaces).find_map(|&written| {
            let above = self.class_of(written)?;
            let found = self.inherited_argument(above, param)?;
            let Type::Param(passed) = self.types[found] else { return Some(found) };
            let position = self.classes[above].type_params.iter().position(|&own| own == passed)?;
            self.type_parts(written).get(position).copied()
        })
    }

    /// The constant that a type argument stands for.
    pub fn constant_of(&self, ty: TypeId) -> Option<&Const> {
        let class = &self.classes[self.class_of(ty)?];
        class.backing_value.as_ref().filter(|_| class.kind == ClassKind::Constant)
    }
}

impl Resolver<'_> {
    pub(super) fn value_class(&mut self, written: &ast::Type) -> ClassId {
        let ty = self.resolve_type(written);
        match self.program.class_of(ty) {
            Some(class @ (ClassId::INT | ClassId::BOOL | ClassId::STRING)) => class,
            _ => {
                self.error(written.span, "a `const` parameter of a template must be `int`, `bool` or `string`");
                ClassId::INT
            }
        }
    }

    pub(super) fn value_param(&self, name: Symbol) -> Option<TypeParamId> {
        let mut in_scope = self.type_scope.iter().rev().copied();
        let param = in_scope.find(|&param| self.program.type_params[param].name.text == name)?;
        self.program.type_params[param].value_class.map(|_| param)
    }

    pub(super) fn template_value(&mut self, param: TypeParamId, span: Span) -> ExprKind {
        let TypeParam { name, owner, .. } = self.program.type_params[param];
        if matches!(owner, TypeParamOwner::Class(_)) && self.program.functions[self.function()].this.is_none() {
            return self
                .invalid(span, format!("`{}` belongs to an instance, so a static member cannot use it", name.text));
        }

        self.capture_bindings(self.program.types.intern(Type::Param(param)));
        ExprKind::TemplateValue(param)
    }

    /// A type, a `const` parameter, or a constant expression.
    pub(super) fn type_argument(&mut self, written: &ast::Type) -> TypeId {
        let value = match &written.kind {
            TypeKind::Constant(value) => self.constant_value(value, &[]),
            TypeKind::Named { path, args } if args.is_empty() => match path[..] {
                [name] if let Some(param) = self.value_param(name.text) => {
                    return self.program.types.intern(Type::Param(param));
                }
                [name] if self.find_type(name.text, Vec::new()).is_some() => None,
                _ => self.named_constant(path),
            },
            _ => None,
        };
        let text = match &value {
            Some(Const::Int(value)) => value.to_string(),
            Some(Const::Bool(value)) => value.to_string(),
            Some(Const::String(value)) => format!("{:?}", value.as_str()),
            _ => return self.resolve_type(written),
        };
        let value = value.expect("it has just been shown");
        let class = self.program.constants.get(&value).copied().unwrap_or_else(|| {
            let span = Span::default();
            let class = self.new_class(Name { text: text.into(), span }, ClassKind::Constant, span);
            self.program.classes[class].backing_value = Some(value.clone());
            self.program.constants.insert(value, class);
            class
        });
        self.program.class_type(class)
    }

    /// Throws unless the clause holds. It folds away, except where a call was not known until run time.
    pub(super) fn clause_guard(&mut self, clause: &Expr) -> Stmt {
        let span = clause.span;
        let message = format!("where clause failed: {}", self.loaded.sources.text(span));
        let fail = stmt(StmtKind::Expr(self.call_core(CoreFunction::Fail, vec![string(&message, span)], span)), span);
        let branches = vec![(expr(clause.kind.clone(), span), Vec::new())];
        stmt(StmtKind::If { branches, otherwise: vec![fail] }, span)
    }
}
