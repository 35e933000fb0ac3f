//! The program after name resolution: every name points at its declaration, and sugar is gone.

pub use super::names::*;
pub use super::type_table::Types;
use crate::arena::{Arena, ids};
pub use gebc_grammar::ast::{AssignOp, BinaryOp, LogicalOp, Name, Span, Symbol, UnaryOp};
pub use gebc_grammar::extension::{Extension, Uses};
use num_bigint::BigInt;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

ids! {
    /// The index of a module in `Loaded::modules`.
    ModuleId = "module";
    /// Also the class id at run time, so the built-in types come first.
    ClassId = "class";
    FieldId = "field";
    FunctionId = "function";
    GroupId = "group";
    LocalId = "local";
    TypeId = "type";
    TypeParamId = "param";
}

#[derive(Default)]
pub struct Program {
    pub modules: Arena<ModuleId, Module>,
    pub parts: std::sync::Arc<crate::load::parts::Parts>,
    pub classes: Arena<ClassId, Class>,
    pub fields: Arena<FieldId, Field>,
    pub functions: Arena<FunctionId, Function>,
    pub groups: Arena<GroupId, Group>,
    pub locals: Arena<LocalId, Local>,
    pub type_params: Arena<TypeParamId, TypeParam>,
    pub types: Types,
    /// The library functions that user code names, as `module.function`.
    pub library_uses: rustc_hash::FxHashSet<Symbol>,
    /// The members that are not public, each with the class that its access is measured from.
    pub restrictions: FxHashMap<Guarded, (Access, ClassId)>,
    pub sealed_methods: rustc_hash::FxHashSet<FunctionId>,
    /// The names of properties whose accessors are methods.
    pub property_names: rustc_hash::FxHashSet<Symbol>,
    /// Each declared class, interface and enum, by the start of its span.
    pub classes_by_start: BTreeMap<u32, ClassId>,
    /// The class that stands for each constant among type arguments.
    pub constants: FxHashMap<Const, ClassId>,
    /// The constants whose values can be worked out from literals and from each other.
    pub known_constants: FxHashMap<LocalId, Const>,
    /// Each written type that gives a class its arguments.
    pub applied_types: Vec<(TypeId, Span)>,
    /// Each `.Case` whose enum is not known, by its span. It stands as an `ExprKind::Error`.
    pub open_cases: FxHashMap<Span, Symbol>,
    /// The extensions that only name resolution can tell from plain Geblang.
    pub extensions: Uses,
}

/// From the span of a `.Case` to the span of its enum's name.
pub type ImplicitCases = FxHashMap<Span, Span>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Access {
    Public,
    Protected,
    Private,
}

/// A use of a member that an access word can restrict.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Guarded {
    Read(FieldId),
    Write(FieldId),
    Function(FunctionId),
    Static(LocalId),
}

pub struct Module {
    pub name: Symbol,
    pub is_library: bool,
    pub top_level: FunctionId,
    /// Its declarations and imports.
    pub names: FxHashMap<Symbol, Binding>,
    pub exports: FxHashMap<Symbol, Binding>,
    pub imports: Vec<Import>,
}

pub struct Import {
    /// The name that it binds.
    pub name: Name,
    pub module: ModuleId,
    pub used: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Binding {
    Local(LocalId),
    Function(GroupId),
    Class(ClassId),
    Alias(TypeId),
    Module(ModuleId),
}

/// A declared type.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Any,
    /// What a type parameter is bound to when nothing binds it.
    Open,
    Void,
    /// A built-in type, a class, an interface, an enum or a variant, with any type arguments.
    Class(ClassId, Vec<TypeId>),
    Param(TypeParamId),
    Nullable(TypeId),
    Union(Vec<TypeId>),
    Intersection(Vec<TypeId>),
    /// Keeps its spelling: `func`, `callable` or `function`.
    Callable(Symbol),
    Iterable(Vec<TypeId>),
}

pub struct TypeParam {
    pub name: Name,
    pub constraint: Option<TypeId>,
    pub owner: TypeParamOwner,
    /// For a `const` parameter, the class of its values.
    pub value_class: Option<ClassId>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum TypeParamOwner {
    /// A function keeps the binding in a hidden parameter.
    Function(LocalId),
    Class(ClassId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ClassKind {
    Builtin,
    Class,
    Interface,
    Enum,
    /// A variant is a subclass of its enum, with its payload as fields.
    Variant,
    /// A constant as a type argument. It is named after its backing value.
    Constant,
}

pub struct Class {
    pub name: Name,
    pub kind: ClassKind,
    pub module: ModuleId,
    pub span: Span,
    pub doc: Option<String>,
    pub decorators: Vec<Decorator>,
    /// Holds what its running decorators gave in its place.
    pub wrapper: Option<LocalId>,
    pub type_params: Vec<TypeParamId>,
    pub parent: Option<TypeId>,
    /// What a class or enum implements, or an interface extends.
    pub interfaces: Vec<TypeId>,
    /// Its own, and those that its interfaces give it.
    pub fields: Vec<FieldId>,
    pub methods: Vec<GroupId>,
    pub constructors: Option<GroupId>,
    /// Assigns the defaults of fields.
    pub initialiser: Option<FunctionId>,
    pub destructor: Option<FunctionId>,
    /// Each is a `Binding::Local` or a `Binding::Function`.
    pub statics: Vec<(Symbol, Binding)>,
    pub is_immutable: bool,
    pub is_struct: bool,
    pub is_flags: bool,
    pub is_sealed: bool,
    pub is_static: bool,
    pub where_clause: Option<Expr>,
    pub variants: Vec<ClassId>,
    pub backing_type: Option<TypeId>,
    pub backing_value: Option<Const>,
}

pub struct Field {
    pub name: Name,
    pub owner: ClassId,
    pub ty: Option<TypeId>,
    pub doc: Option<String>,
    pub decorators: Vec<Decorator>,
    pub has_default: bool,
    pub is_set_once: bool,
}

#[derive(Clone, Debug)]
pub struct Decorator {
    pub name: Symbol,
    /// The function that it runs; `None` for metadata.
    pub callee: Option<Expr>,
    pub args: Vec<Argument>,
    pub span: Span,
}

pub fn find_decorator<'a>(decorators: &'a [Decorator], name: &str) -> Option<&'a Decorator> {
    decorators.iter().find(|decorator| decorator.name == name)
}

/// Whether any of the decorators is more than metadata.
pub fn runs_any(decorators: &[Decorator]) -> bool {
    decorators.iter().any(|decorator| decorator.callee.is_some())
}

/// The overloads of one name in one module or class.
pub struct Group {
    pub name: Symbol,
    pub functions: Vec<FunctionId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FunctionKind {
    TopLevel,
    /// A module's function, or a static method.
    Plain,
    Method,
    Constructor,
    /// A function literal, or a function declared inside a block.
    Literal,
    /// A literal that desugaring made, such as the body of an async function.
    Thunk,
    /// The body of a generator function: making it, like a literal, gives the generator.
    Generator,
}

pub struct Function {
    pub name: Name,
    pub kind: FunctionKind,
    pub module: ModuleId,
    pub class: Option<ClassId>,
    /// How traces show it: `f`, `Class.method`, `<closure>`.
    pub frame_name: Symbol,
    pub span: Span,
    pub doc: Option<String>,
    pub decorators: Vec<Decorator>,
    /// Holds what its running decorators gave in its place. Instance methods have none.
    pub wrapper: Option<LocalId>,
    /// For a literal, this is the enclosing method's.
    pub this: Option<LocalId>,
    pub type_params: Vec<TypeParamId>,
    pub params: Vec<Param>,
    pub returns: Option<TypeId>,
    pub where_clause: Option<Expr>,
    /// Its body has moved to a thunk, and a call gives a task for the result.
    pub is_async: bool,
    /// Known from its declaration on, while `body` is still to be resolved.
    pub has_body: bool,
    pub intrinsic: Option<Intrinsic>,
    /// `None` for a native, an intrinsic, or a bare signature in an interface.
    pub body: Option<Vec<Stmt>>,
    /// The locals of enclosing functions that it uses, module-level ones aside.
    pub captures: Vec<LocalId>,
}

#[derive(Clone)]
pub struct Param {
    pub local: LocalId,
    /// For a variadic parameter, the type of each argument.
    pub ty: Option<TypeId>,
    pub is_const: bool,
    pub variadic: bool,
    pub default: Option<Expr>,
    pub decorators: Vec<Decorator>,
}

/// A variable of any kind: a local, a parameter, a module's variable or a static field.
pub struct Local {
    pub name: Name,
    pub ty: Option<TypeId>,
    pub is_const: bool,
    pub owner: FunctionId,
    pub is_module_level: bool,
    /// Used by a function other than its owner.
    pub is_captured: bool,
    /// Written after its declaration, or captured before it has its value.
    pub is_reassigned: bool,
    /// The value of a constant that is initialised with a literal.
    pub constant: Option<Const>,
    /// A module-level variable that a function might read before its declaration has run.
    pub may_be_read_early: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Const {
    Null,
    Bool(bool),
    Int(BigInt),
    /// A numerator and a positive denominator.
    Decimal(Box<(BigInt, BigInt)>),
    /// The bits of an `f64`.
    Float(u64),
    String(Symbol),
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Const(Const),
    Local(LocalId),
    Function(GroupId),
    /// A function as its decorators receive it.
    Undecorated(FunctionId),
    /// A class, interface or enum as a value, or a variant (its constructor, if it has a payload).
    Class(ClassId),
    Type(TypeId),
    /// The constant that a `const` type parameter is bound to.
    TemplateValue(TypeParamId),
    Literal(FunctionId),
    /// Its parts, shown as text and joined.
    Interpolate(Vec<Expr>),
    Collection(CollectionKind, Vec<Item>),
    Unary(UnaryOp, Box<Expr>),
    Binary(BinaryOp, Box<Expr>, Box<Expr>),
    Logical(LogicalOp, Box<Expr>, Box<Expr>),
    Conditional(Box<Expr>, Box<Expr>, Box<Expr>),
    Range {
        start: Box<Expr>,
        end: Box<Expr>,
        step: Option<Box<Expr>>,
        exclusive: bool,
    },
    /// The target is a `Local`, a `Member` or an `Index`. `gives_old` is for `++` and `--`.
    Assign {
        op: AssignOp,
        target: Box<Expr>,
        value: Box<Expr>,
        gives_old: bool,
    },
    Cast(Box<Expr>, TypeId),
    InstanceOf(Box<Expr>, TypeId),
    TypeOf(Box<Expr>),
    Member {
        object: Box<Expr>,
        name: Name,
        optional: bool,
    },
    Index(Box<Expr>, Box<Expr>),
    Call(Box<Call>),
    Match(Box<Expr>, Vec<Arm>),
    /// Runs the statements in a scope of their own, then gives the value.
    Block(Vec<Stmt>, Box<Expr>),
    /// Left out whole under `--no-assert`.
    Assertion(Box<Expr>),
    /// Stands in for what could not be resolved; an error has been reported.
    Error,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CollectionKind {
    List,
    Dict,
    Set,
}

#[derive(Clone, Debug)]
pub enum Item {
    Value(Expr),
    Entry(Expr, Expr),
    Spread(Expr),
}

#[derive(Clone, Debug)]
pub struct Call {
    pub callee: Callee,
    pub type_args: Vec<TypeId>,
    pub args: Vec<Argument>,
}

#[derive(Clone, Debug)]
pub enum Callee {
    Function(GroupId),
    /// A class, or a variant with a payload.
    Construct(ClassId),
    Method {
        object: Expr,
        name: Name,
        optional: bool,
    },
    /// `parent.name(..)`, or with no name `parent(..)`. The search starts at `class`, which is an
    /// interface for a call of its default, and the caller's own class for `this(..)`.
    Parent {
        this: Expr,
        class: ClassId,
        name: Option<Name>,
    },
    Value(Expr),
}

#[derive(Clone, Debug)]
pub enum Argument {
    Positional(Expr),
    Named(Name, Expr),
    Spread(Expr),
}

impl Argument {
    pub fn value(&self) -> &Expr {
        let (Argument::Positional(value) | Argument::Named(_, value) | Argument::Spread(value)) = self;
        value
    }
}

#[derive(Clone, Debug)]
pub struct Arm {
    pub pattern: Pattern,
    pub guard: Option<Expr>,
    pub body: Expr,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Pattern {
    /// Matches a value of the type, or any value without one. `default` and `_` have neither part.
    Bind(Option<TypeId>, Option<LocalId>),
    Equals(Expr),
    /// Without a list, any payload matches.
    Variant(ClassId, Option<Vec<Pattern>>),
    List(Vec<Pattern>),
    Either(Vec<Pattern>),
}

#[derive(Clone, Debug)]
pub struct Stmt {
    pub kind: StmtKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum StmtKind {
    Expr(Expr),
    /// Makes a fresh binding. Without a value it holds `null`.
    Let(LocalId, Option<Expr>),
    /// Gives a field of `this` its default.
    InitField(FieldId, Expr),
    Block(Vec<Stmt>),
    If {
        branches: Vec<(Expr, Vec<Stmt>)>,
        otherwise: Vec<Stmt>,
    },
    /// `while`, `do` (which skips the first test) and the counting `for`.
    Loop {
        condition: Option<Expr>,
        tests_first: bool,
        step: Vec<Expr>,
        body: Vec<Stmt>,
    },
    /// Several binders unpack each element. They are bound once for the whole loop, unless `fresh`.
    ForEach {
        binders: Vec<LocalId>,
        fresh: bool,
        source: Expr,
        body: Vec<Stmt>,
    },
    /// The number counts loops outwards from the innermost, which is 0.
    Break(usize),
    Continue(usize),
    Return(Option<Expr>),
    Yield(Expr),
    Throw(Expr),
    Del(LocalId),
    Try {
        body: Vec<Stmt>,
        catches: Vec<Catch>,
        finally: Option<Vec<Stmt>>,
    },
}

#[derive(Clone, Debug)]
pub struct Catch {
    pub ty: Option<TypeId>,
    pub local: Option<LocalId>,
    pub body: Vec<Stmt>,
    pub span: Span,
}
