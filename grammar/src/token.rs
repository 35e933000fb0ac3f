//! Tokens: those that `logos` finds in text, then those that later steps make from them.

use crate::ast::{BinaryOp, Modifier, Span, Symbol};
use logos::Logos;

#[derive(Clone, Copy, Debug)]
pub struct Spanned {
    pub token: Token,
    pub span: Span,
}

fn spelling(lexer: &logos::Lexer<Token>) -> Symbol {
    lexer.slice().into()
}

#[rustfmt::skip]
#[derive(Logos, Clone, Copy, Debug, PartialEq)]
#[logos(skip r"[ \t\r\n\f]+")]
pub enum Token {
    #[regex(r"[\p{L}_][\p{L}\p{Nd}_]*", spelling)] Name(Symbol),
    #[regex(r"[0-9][0-9_]*|0[xX][0-9a-fA-F_]+|0[bB][01_]+|0[oO][0-7_]+", spelling)] Int(Symbol),
    #[regex(r"[0-9][0-9_]*(\.[0-9][0-9_]*([eE][+-]?[0-9]+)?|[eE][+-]?[0-9]+)", spelling)] Decimal(Symbol),
    #[regex(r"[0-9][0-9_]*(\.[0-9][0-9_]*)?([eE][+-]?[0-9]+)?f", spelling)] Float(Symbol),

    // The lexer reads on by hand from these, and they never reach the grammar.
    #[token("#")] LineComment,
    #[token("/*")] BlockComment,
    #[token("\"")] #[token("\"\"\"")] #[token("'")] #[token("'''")] Quote,

    #[token("as")] As, #[token("await")] Await, #[token("break")] Break, #[token("case")] Case,
    #[token("catch")] Catch, #[token("class")] Class, #[token("const")] Const,
    #[token("continue")] Continue, #[token("default")] Default, #[token("defer")] Defer,
    #[token("else")] Else, #[token("elseif")] ElseIf, #[token("enum")] Enum, #[token("export")] Export,
    #[token("extends")] Extends, #[token("false")] False, #[token("finally")] Finally, #[token("for")] For,
    #[token("func")] Func, #[token("if")] If, #[token("implements")] Implements, #[token("import")] Import,
    #[token("in")] In, #[token("instanceof")] InstanceOf, #[token("interface")] Interface,
    #[token("let")] Let, #[token("match")] Match, #[token("null")] Null, #[token("return")] Return,
    #[token("static")] Static, #[token("throw")] Throw, #[token("true")] True, #[token("try")] Try,
    #[token("type")] Type, #[token("while")] While, #[token("yield")] Yield,

    #[token("(")] OpenParen, #[token(")")] CloseParen, #[token("[")] OpenBracket, #[token("]")] CloseBracket,
    #[token("{")] OpenBrace, #[token("}")] CloseBrace, #[token(",")] Comma, #[token(";")] Semicolon,
    #[token(":")] Colon, #[token(".")] Dot, #[token("?.")] QuestionDot, #[token("?")] Question,
    #[token("??")] Coalesce, #[token("..")] DotDot, #[token("..<")] DotDotLess, #[token("...")] Ellipsis,
    #[token("@")] At, #[token("=>")] Arrow, #[token("|>")] Pipe, #[token("=")] Assign,
    #[token("??=")] AssignIfNull, #[token("+")] Plus, #[token("-")] Minus, #[token("*")] Star,
    #[token("/")] Slash, #[token("//")] SlashSlash, #[token("%")] Percent, #[token("**")] StarStar,
    #[token("++")] PlusPlus, #[token("--")] MinusMinus, #[token("!")] Bang, #[token("~")] Tilde,
    #[token("&")] Amp, #[token("|")] Bar, #[token("^")] Caret, #[token("&&")] AmpAmp, #[token("||")] BarBar,
    #[token("==")] Equal, #[token("!=")] NotEqual, #[token("<")] Less, #[token("<=")] LessEqual,
    #[token("<<")] ShiftLeft,
    /// Always lexed alone, since it may close type arguments; marking joins it into `>=`, `>>` and `>>=`.
    #[token(">")] Greater,

    #[token("+=", |_| BinaryOp::Add)] #[token("-=", |_| BinaryOp::Sub)] #[token("*=", |_| BinaryOp::Mul)]
    #[token("/=", |_| BinaryOp::Div)] #[token("//=", |_| BinaryOp::FloorDiv)] #[token("%=", |_| BinaryOp::Mod)]
    #[token("**=", |_| BinaryOp::Pow)] #[token("&=", |_| BinaryOp::BitAnd)] #[token("|=", |_| BinaryOp::BitOr)]
    #[token("^=", |_| BinaryOp::BitXor)] #[token("<<=", |_| BinaryOp::Shl)]
    Compound(BinaryOp),

    // The parts of a string literal.
    StringStart, Text(Symbol), InterpolationStart, Format(Symbol), InterpolationEnd, StringEnd,

    // Made by marking: joined operators, soft keywords, and words whose role depends on their place.
    GreaterEqual, ShiftRight,
    Async, By, Del, Do, From, Init, Is, IsNot, Module, Select, With, Xor, Label(Symbol),
    Flags, Get, Set, Struct, Where, Modifier(Modifier),
    OpenBlock, ForEach, MatchStatement,

    // Made by marking: a type is spelled in tokens of its own, so it never competes with an expression.
    TypeName(Symbol), TypeDot, TypeOpen, TypeClose, TypeQuestion, TypeBar, TypeAmp, TypeArray,

    /// A character that belongs to no token. The grammar refuses it, which starts recovery.
    Stray,
    End,
}

impl Token {
    pub fn opens(self) -> bool {
        use Token::*;
        matches!(self, OpenParen | OpenBracket | OpenBrace | OpenBlock | InterpolationStart)
    }

    pub fn closes(self) -> bool {
        matches!(self, Token::CloseParen | Token::CloseBracket | Token::CloseBrace | Token::InterpolationEnd)
    }

    /// The token that closes this opening bracket.
    pub fn closer(self) -> Token {
        match self {
            Token::OpenParen => Token::CloseParen,
            Token::OpenBracket => Token::CloseBracket,
            Token::InterpolationStart => Token::InterpolationEnd,
            _ => Token::CloseBrace,
        }
    }

    /// Whether it can follow an operand and make that part of a larger expression.
    pub fn is_infix(self) -> bool {
        use Token::*;
        matches!(self, Plus | Minus | Star | Slash | SlashSlash | Percent | StarStar | PlusPlus | MinusMinus)
            || matches!(self, Amp | Bar | Caret | AmpAmp | BarBar | Xor | ShiftLeft | ShiftRight | DotDot | DotDotLess)
            || matches!(self, Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual | Is | IsNot | In)
            || matches!(self, Dot | QuestionDot | Question | Coalesce | Pipe | As | InstanceOf | OpenParen)
            || matches!(self, OpenBracket | Assign | AssignIfNull | Compound(_))
    }

    /// Whether an operand can end here, so that what follows is an operator.
    pub fn ends_operand(self) -> bool {
        use Token::*;
        matches!(
            self,
            Name(_) | Int(_) | Decimal(_) | Float(_) | StringEnd | True | False | Null | CloseParen | CloseBracket
        ) || matches!(self, CloseBrace | PlusPlus | MinusMinus | TypeName(_) | TypeClose | TypeArray)
    }
}
