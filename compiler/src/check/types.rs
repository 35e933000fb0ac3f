//! What the checker knows of a value, and whether that can meet a declared type.

use crate::resolve::hir::*;
use crate::rules::subtyping::{Form, INT_CONVERSIONS, TypeForm, Verdict, relate};
use std::rc::Rc;

/// A literal's elements are described by at most this many types.
const MAX_MIXED: usize = 8;
/// Deeper type arguments are forgotten, which bounds the cost of comparing and showing a type.
const MAX_DEPTH: usize = 6;

#[derive(Clone, PartialEq)]
pub enum Ty {
    /// Also `any`, and a type parameter that nothing binds.
    Unknown,
    /// An instance of the class or of a subclass. `null` is a class here.
    Class(ClassId, Rc<[Ty]>),
    /// One of these.
    Union(Rc<[Ty]>),
    /// All of these at once.
    Intersection(Rc<[Ty]>),
    /// The elements of a literal: each of these occurs.
    Mixed(Rc<[Ty]>),
    Callable,
    Iterable,
}

#[derive(Clone)]
pub struct Value {
    pub ty: Ty,
    /// The type is written in the source or is a literal's, rather than deduced.
    pub is_plain: bool,
    /// The value is of this very class, not of a subclass.
    pub is_exact: bool,
}

pub type Bindings = Vec<(TypeParamId, Ty)>;

impl Value {
    pub const UNKNOWN: Value = Value { ty: Ty::Unknown, is_plain: false, is_exact: false };

    pub fn plain(ty: Ty) -> Value {
        Value { ty, is_plain: true, is_exact: false }
    }

    pub fn deduced(ty: Ty) -> Value {
        Value { ty, is_plain: false, is_exact: false }
    }
}

impl Ty {
    pub fn of(class: ClassId) -> Ty {
        Ty::Class(class, Rc::default())
    }

    pub fn declared(program: &Program, ty: TypeId, bindings: &[(TypeParamId, Ty)]) -> Ty {
        Ty::declared_within(program, ty, bindings, MAX_DEPTH)
    }

    fn declared_within(program: &Program, ty: TypeId, bindings: &[(TypeParamId, Ty)], depth: usize) -> Ty {
        let one = |&part: &TypeId| Ty::declared_within(program, part, bindings, depth - 1);
        let all = |parts: &[TypeId]| parts.iter().map(one).collect();
        match &program.types[ty] {
            _ if depth == 0 => Ty::Unknown,
            _ if ty == TypeId::INT32 => Ty::of(ClassId::INT),
            Type::Any | Type::Open | Type::Void => Ty::Unknown,
            Type::Class(class, args) => Ty::Class(*class, all(args)),
            Type::Param(param) => {
                bindings.iter().find(|(bound, _)| bound == param).map_or(Ty::Unknown, |(_, ty)| ty.cut(depth))
            }
            Type::Nullable(inner) => Ty::Union([one(inner), Ty::of(ClassId::NULL)].into()),
            Type::Union(parts) => Ty::Union(all(parts)),
            Type::Intersection(parts) => Ty::Intersection(all(parts)),
            Type::Callable(_) => Ty::Callable,
            Type::Iterable(_) => Ty::Iterable,
        }
    }

    fn cut(&self, depth: usize) -> Ty {
        let all = |parts: &[Ty]| parts.iter().map(|part| part.cut(depth - 1)).collect();
        match self {
            _ if depth == 0 => Ty::Unknown,
            Ty::Class(class, args) => Ty::Class(*class, all(args)),
            Ty::Union(parts) => Ty::Union(all(parts)),
            Ty::Intersection(parts) => Ty::Intersection(all(parts)),
            Ty::Mixed(parts) => Ty::Mixed(all(parts)),
            Ty::Unknown | Ty::Callable | Ty::Iterable => self.clone(),
        }
    }

    pub fn mixed(elements: Vec<Ty>) -> Ty {
        let mut distinct = Vec::new();
        for element in elements {
            if distinct.len() < MAX_MIXED && !distinct.contains(&element) {
                distinct.push(element);
            }
        }
        Ty::Mixed(distinct.into()).cut(MAX_DEPTH)
    }

    pub fn class(&self) -> Option<ClassId> {
        if let Ty::Class(class, _) = self { Some(*class) } else { None }
    }

    pub fn is(&self, class: ClassId) -> bool {
        self.class() == Some(class)
    }

    pub fn is_number(&self) -> bool {
        self.class().is_some_and(ClassId::is_number)
    }

    pub fn argument(&self, index: usize) -> Ty {
        if let Ty::Class(_, args) = self { args.get(index).cloned().unwrap_or(Ty::Unknown) } else { Ty::Unknown }
    }

    pub fn is_literal_collection(&self) -> bool {
        matches!(self.argument(0), Ty::Mixed(_))
    }

    pub fn without_null(&self) -> Ty {
        match self {
            Ty::Union(parts)
                if let [inner, last] = &**parts
                    && last.is(ClassId::NULL) =>
            {
                inner.clone()
            }
            _ => self.clone(),
        }
    }

    pub fn show(&self, program: &Program) -> String {
        let list =
            |parts: &[Ty], between| parts.iter().map(|part| part.show(program)).collect::<Vec<_>>().join(between);
        match self {
            Ty::Class(class, args) if args.is_empty() => program.class_name(*class),
            Ty::Class(class, args) => format!("{}<{}>", program.class_name(*class), list(args, ", ")),
            Ty::Union(_) if self.without_null() != *self => format!("?{}", self.without_null().show(program)),
            Ty::Union(parts) | Ty::Mixed(parts) if !parts.is_empty() => list(parts, " | "),
            Ty::Intersection(parts) => list(parts, " & "),
            Ty::Callable => "func".into(),
            Ty::Iterable => "iterable".into(),
            Ty::Unknown | Ty::Union(_) | Ty::Mixed(_) => "any".into(),
        }
    }
}

/// Whether the value might pass a check for `wanted`, where an `int` converts to the other numbers.
pub fn may_fit(program: &Program, value: &Value, wanted: &Ty) -> bool {
    let fits = |ty: &Ty| overlaps(program, ty, value.is_exact, wanted);
    let may_be_int = overlaps(program, &value.ty, false, &Ty::of(ClassId::INT));
    fits(&value.ty) || may_be_int && INT_CONVERSIONS.into_iter().any(|class| fits(&Ty::of(class)))
}

/// Whether some value has both types.
pub fn overlaps(program: &Program, actual: &Ty, is_exact: bool, wanted: &Ty) -> bool {
    relate(program, actual, is_exact, wanted) != Verdict::No
}

impl TypeForm for Ty {
    fn form<'a>(&'a self, _: &'a Program) -> Form<'a, Ty> {
        match self {
            Ty::Unknown => Form::Any,
            Ty::Class(class, args) => Form::Class(*class, args),
            Ty::Union(parts) => Form::Union(parts),
            Ty::Intersection(parts) => Form::Intersection(parts),
            Ty::Mixed(parts) => Form::Mixed(parts),
            Ty::Callable => Form::Callable,
            Ty::Iterable => Form::Iterable(&[]),
        }
    }
}
