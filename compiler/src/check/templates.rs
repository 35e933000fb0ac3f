//! The arguments of value templates, and their `where` clauses for each set of constants.

use super::Checker;
use super::types::Bindings;
use crate::diagnostic::Diagnostic;
use crate::resolve::class_of_constant;
use crate::resolve::hir::*;
use crate::resolve::walk::Node;
use crate::rules::constants;
use num_traits::{Signed, ToPrimitive};
use rustc_hash::FxHashSet;

pub struct Instantiation<'a> {
    name: Symbol,
    /// Each `const` parameter with its argument, which is a constant or another such parameter.
    args: Vec<(TypeParamId, TypeId)>,
    clause: Option<&'a Expr>,
    span: Span,
}

type Values = Vec<(TypeParamId, Const)>;

impl<'a> Checker<'a> {
    pub(super) fn instantiate_class(&mut self, id: ClassId, args: &[TypeId], span: Span) {
        let class = &self.program.classes[id];
        if let Some(args) = self.constant_arguments(class.name.text, &class.type_params, args, span) {
            self.instantiate(Instantiation { name: class.name.text, args, clause: class.where_clause.as_ref(), span });
        }
    }

    /// `outer` holds the arguments of the method's class, as far as they are known.
    pub(super) fn instantiate_function(&mut self, id: FunctionId, args: &[TypeId], outer: &Bindings, span: Span) {
        let program = self.program;
        let function = &self.program.functions[id];
        let name = function.name.text;
        let left_out = function.type_params.get(args.len()..).unwrap_or_default();
        if program.has_value_params(left_out) && self.are_inferred(left_out, function) {
            return;
        }
        if let Some(mut args) = self.constant_arguments(name, &function.type_params, args, span) {
            let known = outer.iter().filter_map(|(param, ty)| Some((*param, program.class_type(ty.class()?))));
            args.extend(known.filter(|&(_, ty)| program.constant_of(ty).is_some()));
            self.instantiate(Instantiation { name, args, clause: function.where_clause.as_ref(), span });
        }
    }

    /// Whether the arguments of a call tell each `const` parameter among these. A clause is then tested when it runs.
    pub(super) fn are_inferred(&self, params: &[TypeParamId], function: &Function) -> bool {
        let types = function.params.iter().filter_map(|param| param.ty);
        let told: Vec<TypeParamId> = types.flat_map(|ty| self.program.type_params_in(ty)).collect();
        params.iter().all(|param| self.program.type_params[*param].value_class.is_none() || told.contains(param))
    }

    fn instantiate(&mut self, instantiation: Instantiation<'a>) {
        if !instantiation.args.is_empty() || instantiation.clause.is_some() {
            self.instantiations.push(instantiation);
        }
    }

    /// Pairs each `const` parameter with its argument. `None` if they do not fit, which is reported.
    fn constant_arguments(
        &mut self,
        name: Symbol,
        params: &[TypeParamId],
        args: &[TypeId],
        span: Span,
    ) -> Option<Vec<(TypeParamId, TypeId)>> {
        let program = self.program;
        let class_of = |ty: TypeId| match program.types[ty] {
            Type::Param(param) => program.type_params[param].value_class,
            _ => program.constant_of(ty).map(class_of_constant),
        };
        let mut pairs = Vec::new();
        for index in 0..params.len().max(args.len()) {
            let param = params.get(index).map(|&param| &program.type_params[param]);
            let given = args.get(index);
            let problem = match (param, param.and_then(|param| param.value_class), given.and_then(|&ty| class_of(ty))) {
                (_, None, None) => continue,
                (Some(param), Some(wanted), given) if given != Some(wanted) => {
                    format!("needs a constant `{}` for `{}`", program.class_name(wanted), param.name.text)
                }
                (_, Some(_), _) => {
                    pairs.push((params[index], args[index]));
                    continue;
                }
                _ => format!("takes no constant as its argument {}", index + 1),
            };
            self.refuse(span, format!("`{name}` {problem}"));
            return None;
        }
        Some(pairs)
    }

    pub(super) fn check_templates(&mut self) {
        let program = self.program;
        for &(ty, span) in &program.applied_types {
            if let Type::Class(class, args) = &program.types[ty] {
                self.instantiate_class(*class, args, span);
            }
        }
        for class in program.classes.values().filter(|class| class.kind == ClassKind::Class) {
            if let Some(Type::Class(parent, args)) = class.parent.map(|ty| &program.types[ty])
                && args.is_empty()
            {
                self.instantiate_class(*parent, args, class.name.span);
            }
        }
        let clauses = program.classes.values().flat_map(|class| &class.where_clause);
        for clause in clauses.chain(program.functions.values().flat_map(|function| &function.where_clause)) {
            if !is_constant(program, clause) {
                let message = "a `where` clause can use only constants, `const` parameters and operators";
                self.refuse(clause.span, message.into());
            }
        }
        self.check_clauses();
    }

    /// Follows constants from where they are written through every template that passes them on.
    fn check_clauses(&mut self) {
        let program = self.program;
        let all = std::mem::take(&mut self.instantiations);
        let values_of = |own: &Instantiation, known: &Values| -> Option<Values> {
            let value = |ty: TypeId| match program.types[ty] {
                Type::Param(from) => lookup(known, from),
                _ => program.constant_of(ty).cloned(),
            };
            own.args.iter().map(|&(param, ty)| Some((param, value(ty)?))).collect()
        };
        let (closed, open): (Vec<&Instantiation>, Vec<_>) =
            all.iter().partition(|own| values_of(own, &Vec::new()).is_some());
        let mut passed_on = FxHashSet::default();
        for origin in closed {
            let mut pending = vec![(origin, values_of(origin, &Vec::new()).unwrap_or_default())];
            while let Some((own, values)) = pending.pop() {
                if let Some(clause) = own.clause.filter(|clause| is_constant(program, clause)) {
                    let problem = match evaluate(program, clause, &values) {
                        Some(Const::Bool(true)) => None,
                        Some(Const::Bool(false)) => Some("does not hold"),
                        // It also uses the parameters of its class, so it is tested when it runs.
                        None if mentions_others(clause, &values) => None,
                        _ => Some("gives no `bool`"),
                    };
                    if let Some(problem) = problem {
                        let shown = values.iter().map(|(param, value)| {
                            let value = program.class_name(program.constants[value]);
                            format!("{} = {value}", program.type_params[*param].name.text)
                        });
                        let error =
                            Diagnostic::error(origin.span, format!("the `where` clause of `{}` {problem}", own.name));
                        self.diagnostics.push(error.help(format!("here {}", shown.collect::<Vec<_>>().join(", "))));
                    }
                }
                if passed_on.insert(values.clone()) {
                    pending.extend(open.iter().filter_map(|&next| Some((next, values_of(next, &values)?))));
                }
            }
        }
    }
}

fn lookup(values: &Values, param: TypeParamId) -> Option<Const> {
    values.iter().find(|(own, _)| *own == param).map(|(_, value)| value.clone())
}

fn mentions_others(clause: &Expr, values: &Values) -> bool {
    Node::Expr(clause).any(&mut |node| {
        let Node::Expr(Expr { kind: ExprKind::TemplateValue(param), .. }) = node else { return false };
        lookup(values, *param).is_none()
    })
}

fn is_constant(program: &Program, clause: &Expr) -> bool {
    use ExprKind::*;
    !Node::Expr(clause).any(&mut |node| match node {
        Node::Expr(Expr { kind: Local(local), .. }) => !program.known_constants.contains_key(local),
        Node::Expr(Expr { kind: Call(call), .. }) => measured(call).is_none(),
        Node::Expr(expr) => !matches!(
            expr.kind,
            Const(_)
                | TemplateValue(_)
                | Unary(..)
                | Binary(..)
                | Logical(..)
                | Conditional(..)
                | Error
                | Cast(..)
                | Index(..)
                | Collection(CollectionKind::List | CollectionKind::Set, _)
        ),
        Node::Stmt(_) => true,
    })
}

/// The receiver of `.length()`.
fn measured(call: &Call) -> Option<&Expr> {
    match &call.callee {
        Callee::Method { object, name, .. } if name.text == "length" && call.args.is_empty() => Some(object),
        _ => None,
    }
}

fn evaluate(program: &Program, expr: &Expr, values: &Values) -> Option<Const> {
    let value = |part: &Expr| evaluate(program, part, values);
    let truth = |part: &Expr| if let Const::Bool(holds) = value(part)? { Some(holds) } else { None };
    let elements = |part: &Expr| -> Option<Vec<Const>> {
        let ExprKind::Collection(_, items) = &part.kind else { return None };
        items.iter().map(|item| if let Item::Value(own) = item { value(own) } else { None }).collect()
    };
    Some(match &expr.kind {
        ExprKind::Const(constant) => constant.clone(),
        ExprKind::Local(local) => program.known_constants.get(local)?.clone(),
        ExprKind::TemplateValue(param) => lookup(values, *param)?,
        ExprKind::Unary(op, operand) => constants::unary(*op, value(operand)?)?,
        ExprKind::Logical(LogicalOp::And, left, right) => Const::Bool(truth(left)? && truth(right)?),
        ExprKind::Logical(LogicalOp::Or, left, right) => Const::Bool(truth(left)? || truth(right)?),
        ExprKind::Conditional(condition, then, otherwise) => value(if truth(condition)? { then } else { otherwise })?,
        ExprKind::Binary(BinaryOp::In, item, all) if let Some(all) = elements(all) => {
            let item = value(item)?;
            Const::Bool(
                all.into_iter()
                    .any(|own| constants::binary(BinaryOp::Eq, own, item.clone()) == Some(Const::Bool(true))),
            )
        }
        ExprKind::Binary(op, left, right) => constants::binary(*op, value(left)?, value(right)?)?,
        ExprKind::Cast(operand, ty) => constants::cast(value(operand)?, program.class_of(*ty)?)?,
        ExprKind::Index(all, index) => {
            let all = elements(all)?;
            let Const::Int(index) = value(index)? else { return None };
            let index = if index.is_negative() { index + all.len() } else { index };
            all.get(index.to_usize()?)?.clone()
        }
        ExprKind::Call(call) => match value(measured(call)?)? {
            Const::String(text) => Const::Int(text.chars().count().into()),
            _ => return None,
        },
        _ => return None,
    })
}
