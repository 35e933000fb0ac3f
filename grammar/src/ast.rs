//! The syntax tree. It records what was written, with a span on every node.

/// Interned text: cheap to copy, compare and hash.
pub type Symbol = ustr::Ustr;

/// A range of bytes. Offsets count across all files of a program, so a span also names its file.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(start: u32, end: u32) -> Span {
        Span { start, end }
    }

    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Span) -> Span {
        Span::new(self.start, last.end)
    }
}

impl std::fmt::Debug for Span {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{}..{}", self.start, self.end)
    }
}

#[derive(Clone, Copy)]
pub struct Name {
    pub text: Symbol,
    pub span: Span,
}

impl std::fmt::Debug for Name {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{}@{:?}", self.text, self.span)
    }
}

/// Joins the parts of a dotted name.
pub fn dotted(path: &[Name]) -> String {
    path.iter().map(|name| name.text.as_str()).collect::<Vec<_>>().join(".")
}

#[derive(Clone, Debug)]
pub struct Type {
    pub kind: TypeKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum TypeKind {
    Named {
        path: Vec<Name>,
        args: Vec<Type>,
    },
    Nullable(Box<Type>),
    Array(Box<Type>),
    Union(Vec<Type>),
    Intersection(Vec<Type>),
    /// A literal, as the argument of a value template.
    Constant(Box<Expr>),
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Null,
    Bool(bool),
    /// Number literals keep their spelling, prefix and separators included.
    Int(Symbol),
    Decimal(Symbol),
    Float(Symbol),
    String(Vec<StringPart>),
    Name(Symbol),
    /// `.Read`, a case of the enum that its place expects.
    ImplicitCase(Name),
    List(Vec<Item>),
    /// A dict or a set: its items decide which.
    Braces(Vec<Item>),
    Comprehension {
        in_braces: bool,
        item: Box<Item>,
        clauses: Vec<Clause>,
    },
    Function(Box<Function>),
    Unary(UnaryOp, Box<Expr>),
    Binary(BinaryOp, Box<Expr>, Box<Expr>),
    Logical(LogicalOp, Box<Expr>, Box<Expr>),
    Range {
        start: Box<Expr>,
        end: Box<Expr>,
        step: Option<Box<Expr>>,
        exclusive: bool,
    },
    Conditional(Box<Expr>, Box<Expr>, Box<Expr>),
    Pipe(Box<Expr>, Box<Expr>),
    Assign(AssignOp, Box<Expr>, Box<Expr>),
    /// Postfix `++` (with `Add`) or `--` (with `Sub`).
    Step(BinaryOp, Box<Expr>),
    Cast(Box<Expr>, Type),
    InstanceOf(Box<Expr>, Type),
    Member {
        object: Box<Expr>,
        name: Name,
        optional: bool,
    },
    Index(Box<Expr>, Box<Expr>),
    Slice {
        object: Box<Expr>,
        bounds: Box<[Option<Expr>; 3]>,
    },
    Call {
        callee: Box<Expr>,
        type_args: Vec<Type>,
        args: Vec<Argument>,
    },
    Await(Box<Expr>),
    Match(Box<Match>),
    /// `int n` or a bare `list<int>`. Patterns are parsed as expressions, and only they hold this.
    Binder(Type, Option<Name>),
}

#[derive(Clone, Debug)]
pub enum StringPart {
    Text(String),
    Value { value: Expr, format: Option<Symbol> },
}

#[derive(Clone, Debug)]
pub enum Item {
    Value(Expr),
    Entry(Expr, Expr),
    Spread(Expr),
}

#[derive(Clone, Debug)]
pub enum Clause {
    For(Vec<Binder>, Expr),
    If(Expr),
}

#[derive(Clone, Debug)]
pub struct Binder {
    pub ty: Option<Type>,
    pub name: Name,
}

#[derive(Clone, Debug)]
pub enum Argument {
    Positional(Expr),
    Named(Name, Expr),
    Spread(Expr),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UnaryOp {
    Not,
    Neg,
    BitNot,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BinaryOp {
    Add,
    Sub,
    Mul,
    Div,
    FloorDiv,
    Mod,
    Pow,
    Shl,
    Shr,
    BitAnd,
    BitOr,
    BitXor,
    Lt,
    Le,
    Gt,
    Ge,
    Eq,
    Ne,
    Is,
    IsNot,
    In,
    Xor,
}

impl BinaryOp {
    pub fn spelling(self) -> &'static str {
        match self {
            BinaryOp::Add => "+",
            BinaryOp::Sub => "-",
            BinaryOp::Mul => "*",
            BinaryOp::Div => "/",
            BinaryOp::FloorDiv => "//",
            BinaryOp::Mod => "%",
            BinaryOp::Pow => "**",
            BinaryOp::Shl => "<<",
            BinaryOp::Shr => ">>",
            BinaryOp::BitAnd => "&",
            BinaryOp::BitOr => "|",
            BinaryOp::BitXor => "^",
            BinaryOp::Lt => "<",
            BinaryOp::Le => "<=",
            BinaryOp::Gt => ">",
            BinaryOp::Ge => ">=",
            BinaryOp::Eq => "==",
            BinaryOp::Ne => "!=",
            BinaryOp::Is => "is",
            BinaryOp::IsNot => "is not",
            BinaryOp::In => "in",
            BinaryOp::Xor => "xor",
        }
    }
}

/// The operators that may skip their right side.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LogicalOp {
    And,
    Or,
    Coalesce,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AssignOp {
    Plain,
    Compound(BinaryOp),
    IfNull,
}

#[derive(Clone, Debug)]
pub struct Match {
    pub subject: Expr,
    pub arms: Vec<Arm>,
}

#[derive(Clone, Debug)]
pub struct Arm {
    /// `None` for `default`.
    pub pattern: Option<Expr>,
    pub guard: Option<Expr>,
    pub body: ArmBody,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ArmBody {
    Value(Expr),
    Statements(Vec<Stmt>),
}

#[derive(Clone, Debug)]
pub struct Stmt {
    pub kind: StmtKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum StmtKind {
    Empty,
    Module(Vec<Name>),
    Import {
        path: Vec<Name>,
        alias: Option<Name>,
    },
    /// Without names, it imports every export.
    FromImport {
        path: Vec<Name>,
        names: Vec<(Name, Option<Name>)>,
    },
    Init(Vec<Stmt>),
    Declaration(Box<Declaration>),
    /// `let a = 1, b = 2;`, as one declaration for each. At the top level they stand by themselves.
    Several(Vec<Stmt>),
    /// `let a, b = ..`, `let [a, b] = ..` or, with `by_key`, `let {a, b} = ..`.
    Unpack {
        binders: Vec<Binder>,
        by_key: bool,
        values: Vec<Expr>,
    },
    AssignMany {
        targets: Vec<Expr>,
        values: Vec<Expr>,
    },
    Expr(Expr),
    Block(Vec<Stmt>),
    If {
        branches: Vec<(Expr, Vec<Stmt>)>,
        otherwise: Option<Vec<Stmt>>,
    },
    Loop {
        label: Option<Name>,
        head: Box<LoopHead>,
        body: Vec<Stmt>,
    },
    Break(Option<Name>),
    Continue(Option<Name>),
    Return(Vec<Expr>),
    Yield(Option<Expr>),
    Throw(Expr),
    Defer(Expr),
    Del(Name),
    Try {
        body: Vec<Stmt>,
        catches: Vec<Catch>,
        finally: Option<Vec<Stmt>>,
    },
    With {
        resource: Expr,
        body: Vec<Stmt>,
    },
    Select(Vec<SelectCase>),
}

#[derive(Clone, Debug)]
pub enum LoopHead {
    While(Expr),
    DoWhile(Expr),
    Counted { init: Box<Stmt>, condition: Option<Expr>, step: Vec<Expr> },
    Each { binders: Vec<Binder>, source: Expr },
}

#[derive(Clone, Debug)]
pub struct Catch {
    pub ty: Option<Type>,
    pub name: Option<Name>,
    pub body: Vec<Stmt>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct SelectCase {
    pub binding: Option<Name>,
    /// `None` for `default`.
    pub operation: Option<Expr>,
    pub body: Vec<Stmt>,
    pub span: Span,
}

/// Anything that introduces a name, at the top level, in a block or in a class.
#[derive(Clone, Debug)]
pub struct Declaration {
    pub doc: Option<String>,
    pub decorators: Vec<Decorator>,
    pub modifiers: Vec<(Modifier, Span)>,
    pub kind: DeclarationKind,
    /// Starts after the decorators and modifiers.
    pub span: Span,
}

impl Declaration {
    pub fn has(&self, modifier: Modifier) -> bool {
        self.modifiers.iter().any(|&(written, _)| written == modifier)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Modifier {
    Export,
    Static,
    Public,
    Protected,
    Private,
    Sealed,
    /// On a parameter of a primary constructor, which then becomes no field.
    Init,
}

#[derive(Clone, Debug)]
pub enum DeclarationKind {
    Variable(Variable),
    Function(Name, Function),
    Destructor(Name, Function),
    Class(Class),
    Alias(Name, Type),
    Property(Variable, Vec<Accessor>),
    /// The `init` block of a class.
    Init(Vec<Stmt>),
}

#[derive(Clone, Debug)]
pub struct Accessor {
    pub modifiers: Vec<(Modifier, Span)>,
    pub is_setter: bool,
    pub param: Option<Binder>,
    pub body: Option<Vec<Stmt>>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub is_const: bool,
    pub ty: Option<Type>,
    pub name: Name,
    pub value: Option<Expr>,
}

#[derive(Clone, Debug)]
pub struct Decorator {
    pub path: Vec<Name>,
    pub args: Vec<Argument>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Function {
    pub is_async: bool,
    pub type_params: Vec<TypeParam>,
    pub params: Vec<Param>,
    pub returns: Option<Type>,
    pub where_clause: Option<Expr>,
    /// `None` for a bare signature.
    pub body: Option<Vec<Stmt>>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct TypeParam {
    pub name: Name,
    /// All of these must hold.
    pub constraints: Vec<Type>,
    /// The type of a `const` parameter, which takes a value.
    pub value_type: Option<Type>,
}

#[derive(Clone, Debug)]
pub struct Param {
    pub decorators: Vec<Decorator>,
    pub is_const: bool,
    pub ty: Option<Type>,
    pub variadic: bool,
    pub name: Name,
    pub default: Option<Expr>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ClassKind {
    Class,
    Struct,
    Interface,
    Enum,
    Flags,
}

/// A class, an interface or an enum.
#[derive(Clone, Debug)]
pub struct Class {
    pub kind: ClassKind,
    pub name: Name,
    pub type_params: Vec<TypeParam>,
    pub primary: Option<Vec<PrimaryParam>>,
    pub extends: Vec<Type>,
    /// What the primary constructor passes to the parent's.
    pub parent_args: Option<Vec<Argument>>,
    pub implements: Vec<Type>,
    pub where_clause: Option<Expr>,
    pub backing: Option<Type>,
    pub variants: Vec<Variant>,
    pub members: Vec<Declaration>,
}

#[derive(Clone, Debug)]
pub struct Variant {
    pub name: Name,
    pub payload: Vec<(Type, Option<Name>)>,
    pub value: Option<Expr>,
}

#[derive(Clone, Debug)]
pub struct PrimaryParam {
    pub modifiers: Vec<(Modifier, Span)>,
    pub param: Param,
}
