//! The pass between lexer and grammar. Geblang is not LR(1) as written, so this looks ahead to tell a
//! type from an expression and a block from a dict or set, and it marks the soft keywords.
//!
//! It never reports an error: what it does not recognise passes through for the grammar to refuse.

mod members;
mod types;

use crate::ast::{BinaryOp, Span};
use crate::survey::Templates;
use crate::token::{Spanned, Token};

pub fn mark(text: &str, base: u32, tokens: &[Spanned], templates: &Templates) -> Vec<Spanned> {
    let mut marker = Marker {
        text,
        base,
        tokens,
        templates,
        partners: pair_brackets(tokens),
        at: 0,
        out: Vec::with_capacity(tokens.len()),
        frames: vec![Frame::new(Place::Statements)],
        next_bracket: None,
    };
    while marker.at < tokens.len() {
        marker.step();
    }
    marker.out
}

/// For each opening bracket, the index of the token that closes it.
fn pair_brackets(tokens: &[Spanned]) -> Vec<usize> {
    let mut partners = vec![tokens.len(); tokens.len()];
    let mut open = Vec::new();
    for (index, spanned) in tokens.iter().enumerate() {
        if spanned.token.opens() {
            open.push(index);
        } else if spanned.token.closes()
            && let Some(opener) = open.pop()
        {
            partners[opener] = index;
        }
    }
    partners
}

/// What the innermost bracket holds.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Statements,
    Variants,
    Payload,
    /// Parameters, a `catch` clause or the head of a `for`: each item may declare a name.
    Declarations,
    Parameters,
    /// The parameters of a primary constructor.
    Fields,
    /// The `get` and `set` of a property.
    Accessors,
    Pattern,
    Expression,
    DecoratorArguments,
}

struct Frame {
    place: Place,
    /// The next token begins a statement or an item.
    at_start: bool,
    /// Between `case` and its `=>` or `:`.
    in_case: bool,
    /// Between `case` and its guard.
    in_pattern: bool,
    /// Between a comprehension's `for` and its `in`.
    in_binders: bool,
    /// In the `extends` or `implements` list of a class.
    in_supertypes: bool,
    /// In a `let` statement, where a comma may begin another declaration.
    in_let: bool,
    /// What the next `{` opens, when a declaration has settled that.
    body: Option<Place>,
    /// Whether a statement starts after this bracket closes.
    ends_statement: bool,
}

impl Frame {
    fn new(place: Place) -> Frame {
        let (in_case, in_pattern, in_binders, in_supertypes) = (false, place == Place::Pattern, false, false);
        let (at_start, body, ends_statement) = (true, None, false);
        Frame { place, at_start, in_case, in_pattern, in_binders, in_supertypes, in_let: false, body, ends_statement }
    }
}

struct Marker<'a> {
    text: &'a str,
    base: u32,
    tokens: &'a [Spanned],
    templates: &'a Templates,
    partners: Vec<usize>,
    at: usize,
    out: Vec<Spanned>,
    frames: Vec<Frame>,
    /// What the `(` at the cursor opens, when the token before it has settled that.
    next_bracket: Option<Place>,
}

impl<'a> Marker<'a> {
    fn peek(&self, at: usize) -> Token {
        self.tokens.get(at).map_or(Token::End, |spanned| spanned.token)
    }

    fn previous(&self) -> Token {
        self.out.last().map_or(Token::End, |spanned| spanned.token)
    }

    fn spelling(&self, at: usize) -> &'a str {
        let Some(Spanned { span, .. }) = self.tokens.get(at) else { return "" };
        &self.text[(span.start - self.base) as usize..(span.end - self.base) as usize]
    }

    /// A name or a keyword.
    fn is_word(&self, at: usize) -> bool {
        !matches!(self.peek(at), Token::Text(_))
            && self.spelling(at).starts_with(|c: char| c.is_alphabetic() || c == '_')
    }

    fn touches_next(&self, at: usize) -> bool {
        self.tokens.get(at + 1).is_some_and(|next| next.span.start == self.tokens[at].span.end)
    }

    /// The token after the bracket that closes the one at `at`.
    fn after_bracket(&self, at: usize) -> usize {
        self.partners.get(at).map_or(at, |close| close + 1)
    }

    fn frame(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("the outermost frame is never closed")
    }

    fn emit_joined(&mut self, token: Token, count: usize) {
        let span: Span = self.tokens[self.at].span.to(self.tokens[self.at + count - 1].span);
        self.out.push(Spanned { token, span });
        self.at += count;
    }

    fn emit(&mut self, token: Token) {
        self.emit_joined(token, 1);
    }

    fn pass(&mut self) {
        self.emit(self.peek(self.at));
    }

    /// Passes on the token at the cursor as a name, if it is a word of any kind.
    fn emit_word(&mut self) -> bool {
        let is_word = self.is_word(self.at);
        if is_word {
            self.emit(Token::Name(self.spelling(self.at).into()));
        }
        is_word
    }

    fn emit_dotted_words(&mut self) {
        while self.emit_word() && self.peek(self.at) == Token::Dot {
            self.pass();
        }
    }

    fn step(&mut self) {
        if std::mem::take(&mut self.frame().at_start) && self.start_item() {
            return;
        }
        let (token, next) = (self.peek(self.at), self.peek(self.at + 1));
        match token {
            _ if token.opens() => self.open(token),
            _ if token.closes() => self.close(),
            Token::Dot | Token::QuestionDot => {
                self.pass();
                self.emit_word();
            }
            // Open ranges exist only as subscripts: `xs[2..]` is `xs[2:]`, and `xs[..2]` is `xs[0..2]`.
            Token::DotDot | Token::DotDotLess if next == Token::CloseBracket => self.emit(Token::Colon),
            Token::DotDot | Token::DotDotLess if self.previous() == Token::OpenBracket => {
                self.out.push(Spanned { token: Token::Int("0".into()), span: self.tokens[self.at].span });
                self.pass();
            }
            Token::At => self.decorator(),
            Token::Func => self.function_head(),
            Token::For => self.for_head(),
            Token::Name(_) => self.name(),
            Token::Less => match self.scan_arguments(self.at, 0) {
                Some(end) if matches!(self.previous(), Token::Name(_)) && self.peek(end) == Token::OpenParen => {
                    self.emit_type(end)
                }
                _ => self.pass(),
            },
            Token::Greater => match (self.touches_next(self.at), next) {
                (true, Token::Greater) if self.touches_next(self.at + 1) && self.peek(self.at + 2) == Token::Assign => {
                    self.emit_joined(Token::Compound(BinaryOp::Shr), 3)
                }
                (true, Token::Greater) => self.emit_joined(Token::ShiftRight, 2),
                (true, Token::Assign) => self.emit_joined(Token::GreaterEqual, 2),
                _ => self.pass(),
            },
            _ => {
                self.pass();
                self.after(token);
            }
        }
    }

    /// Follows what `token`, just passed on, means for the tokens after it.
    fn after(&mut self, token: Token) {
        let names_alias = self.peek(self.at + 1) == Token::Assign;
        let frame = self.frame();
        match token {
            Token::Semicolon => {
                let place = frame.place;
                *frame = Frame { ends_statement: frame.ends_statement, ..Frame::new(place) };
                frame.at_start = place != Place::Declarations;
            }
            Token::Comma if frame.in_supertypes => self.emit_type_if_any(),
            Token::Comma if frame.in_binders => _ = self.emit_declared_type(),
            Token::Comma if frame.in_let => self.further_let(),
            Token::Comma => frame.at_start = frame.place != Place::Statements,
            Token::Extends | Token::Implements => {
                frame.in_supertypes = true;
                self.emit_type_if_any();
            }
            Token::Let | Token::Const => {
                frame.in_let = token == Token::Let && frame.place == Place::Statements && !frame.in_case;
                self.emit_declared_type();
            }
            Token::Export | Token::Static => frame.at_start = true,
            Token::Class | Token::Struct | Token::Interface | Token::Enum => {
                frame.body = Some(if token == Token::Enum { Place::Variants } else { Place::Statements });
                let precedes_name = matches!(self.peek(self.at + 1), Token::Name(_));
                if token == Token::Enum && self.spelling(self.at) == "flags" && precedes_name {
                    self.emit(Token::Flags);
                }
                if matches!(self.peek(self.at), Token::Name(_)) {
                    self.pass();
                    self.emit_type_parameters();
                    self.next_bracket = Some(Place::Fields).filter(|_| self.peek(self.at) == Token::OpenParen);
                    self.emit_annotation();
                }
            }
            Token::Type if names_alias => {
                self.pass();
                self.pass();
                self.emit_type_if_any();
            }
            Token::As => {
                if let Some(end) = self.scan_single(self.at, 0) {
                    self.emit_type(end);
                }
            }
            Token::InstanceOf => self.emit_type_if_any(),
            Token::Import => self.import_names(),
            Token::Catch => {
                self.next_bracket = Some(Place::Declarations).filter(|_| self.peek(self.at) == Token::OpenParen)
            }
            Token::Case => {
                (frame.in_case, frame.in_pattern) = (true, true);
                self.pattern_item();
            }
            Token::Default => frame.in_case = true,
            Token::If => frame.in_pattern = false,
            Token::In => frame.in_binders = false,
            Token::Arrow | Token::Colon if frame.in_case => {
                (frame.in_case, frame.in_pattern) = (false, false);
                frame.at_start = token == Token::Colon;
            }
            Token::Arrow => frame.body = None,
            _ => {}
        }
    }

    /// Marks `: Type`.
    fn emit_annotation(&mut self) {
        if self.peek(self.at) == Token::Colon {
            self.pass();
            self.emit_type_if_any();
        }
    }

    /// Handles the first token of a statement or item; false if it needs nothing special.
    fn start_item(&mut self) -> bool {
        let place = self.frame().place;
        let takes_modifiers = matches!(place, Place::Statements | Place::Variants | Place::Fields);
        if takes_modifiers && self.emit_modifiers(place == Place::Fields) {
            return true;
        }
        match place {
            Place::Accessors => self.accessor(),
            Place::Statements => self.start_statement(),
            Place::Variants if self.spelling(self.at) == "async" => self.start_statement(),
            Place::Variants => {
                let is_variant = matches!(self.peek(self.at), Token::Name(_));
                if is_variant {
                    self.pass();
                    self.next_bracket = Some(Place::Payload).filter(|_| self.peek(self.at) == Token::OpenParen);
                }
                is_variant
            }
            Place::Payload => {
                self.emit_type_if_any();
                true
            }
            Place::Declarations | Place::Parameters | Place::Fields => self.emit_declared_type(),
            Place::Pattern => {
                self.pattern_item();
                true
            }
            // A keyword may name an argument.
            Place::Expression | Place::DecoratorArguments => {
                let is_keyword = !matches!(self.peek(self.at), Token::True | Token::False | Token::Null);
                is_keyword && self.peek(self.at + 1) == Token::Colon && self.emit_word()
            }
        }
    }

    fn start_statement(&mut self) -> bool {
        let (token, next) = (self.peek(self.at), self.peek(self.at + 1));
        let next_is_name = matches!(next, Token::Name(_));
        let after_next = self.peek(self.after_bracket(self.at + 1));
        let word = if matches!(token, Token::Name(_)) { self.spelling(self.at) } else { "" };
        match word {
            "module" | "from" if self.is_word(self.at + 1) && self.begins_module_path(word) => {
                self.emit(if word == "module" { Token::Module } else { Token::From });
                self.emit_dotted_words();
            }
            "struct" if next_is_name && self.begins_struct() => {
                self.emit(Token::Struct);
                self.after(Token::Struct);
            }
            "del" if next_is_name => self.emit(Token::Del),
            "do" if next == Token::OpenBrace => self.emit(Token::Do),
            "init" if next == Token::OpenBrace => self.emit(Token::Init),
            "select" if next == Token::OpenBrace => self.emit(Token::Select),
            "with" if next == Token::OpenParen && after_next == Token::OpenBrace => self.emit(Token::With),
            "async" if next == Token::Func => self.emit(Token::Async),
            _ if !word.is_empty() && next == Token::Colon && self.begins_loop(self.at + 2) => {
                self.emit_joined(Token::Label(word.into()), 2);
                self.frame().at_start = true;
            }
            _ if token == Token::Match
                && !self.continues_expression(self.after_bracket(self.after_bracket(self.at + 1))) =>
            {
                self.emit(Token::MatchStatement)
            }
            _ if token == Token::OpenBrace && !self.continues_expression(self.after_bracket(self.at)) => {
                self.frame().body = Some(Place::Statements);
                return false;
            }
            _ => return self.variable_or_property(),
        }
        true
    }

    fn begins_loop(&self, at: usize) -> bool {
        matches!(self.peek(at), Token::For | Token::While) || self.spelling(at) == "do"
    }

    fn begins_module_path(&self, word: &str) -> bool {
        let mut end = self.at + 2;
        while self.peek(end) == Token::Dot {
            end += 2;
        }
        self.peek(end) == if word == "module" { Token::Semicolon } else { Token::Import }
    }

    /// Whether the token at `at`, after a `}`, can only go on with an expression.
    fn continues_expression(&self, at: usize) -> bool {
        use Token::*;
        matches!(self.peek(at), Dot | QuestionDot | Pipe | Equal | NotEqual | As | Plus | Star | Coalesce | InstanceOf)
    }

    fn import_names(&mut self) {
        loop {
            self.emit_dotted_words();
            match self.peek(self.at) {
                Token::As | Token::Comma => self.pass(),
                _ => return,
            }
        }
    }

    fn pattern_item(&mut self) {
        if self.emit_declared_type() {
            return;
        }
        // Plain names stay expressions, since only name resolution can tell a type from a constant.
        let Some(end) = self.scan_type(self.at) else { return };
        let only_a_type =
            |at| matches!(self.peek(at), Token::Less | Token::Question | Token::OpenBracket | Token::Func);
        if (self.at..end).any(only_a_type) && self.peek(end) != Token::OpenParen {
            self.emit_type(end);
        }
    }

    fn name(&mut self) {
        let follows_operand = self.previous().ends_operand()
            && !matches!(self.peek(self.at + 1), Token::Assign | Token::Semicolon | Token::Comma | Token::CloseParen);
        match self.spelling(self.at) {
            "async" if self.peek(self.at + 1) == Token::Func => self.emit(Token::Async),
            "where" if self.peek(self.at + 1) == Token::OpenParen && self.frame().body.is_some() => {
                self.emit(Token::Where)
            }
            "by" if follows_operand => self.emit(Token::By),
            "xor" if follows_operand => self.emit(Token::Xor),
            "is" if follows_operand && self.spelling(self.at + 1) == "not" => self.emit_joined(Token::IsNot, 2),
            "is" if follows_operand => self.emit(Token::Is),
            _ => {
                let annotated = self.previous() == Token::Let && !self.frame().in_case;
                self.pass();
                if annotated {
                    self.emit_annotation();
                }
            }
        }
    }

    fn decorator(&mut self) {
        self.pass();
        self.emit_dotted_words();
        if self.peek(self.at) == Token::OpenParen {
            self.next_bracket = Some(Place::DecoratorArguments);
        } else {
            self.frame().at_start = true;
        }
    }

    fn function_head(&mut self) {
        self.pass();
        if self.peek(self.at) == Token::Tilde {
            self.pass();
        }
        self.emit_word();
        self.emit_type_parameters();
        self.next_bracket = Some(Place::Parameters).filter(|_| self.peek(self.at) == Token::OpenParen);
    }

    fn for_head(&mut self) {
        if self.frame().place == Place::Expression {
            self.pass();
            self.frame().in_binders = true;
            self.emit_declared_type();
            return;
        }
        let (mut at, close) = (self.at + 2, self.after_bracket(self.at + 1));
        while at < close && self.peek(at) != Token::Semicolon {
            at = if self.peek(at).opens() { self.after_bracket(at) } else { at + 1 };
        }
        self.emit(if at < close { Token::For } else { Token::ForEach });
        self.next_bracket = Some(Place::Declarations).filter(|_| self.peek(self.at) == Token::OpenParen);
    }

    fn open(&mut self, token: Token) {
        use Token::*;
        let previous = self.previous();
        let settled = self.next_bracket.take();
        let frame = self.frame();
        let plain = if frame.in_pattern && token != OpenBrace { Place::Pattern } else { Place::Expression };
        let body = if token == OpenBrace { frame.body.take() } else { None };
        let follows_head = matches!(previous, CloseParen | Else | Try | Catch | Finally | Do | Init | Select);
        let is_block = token == OpenBrace && (body.is_some() || follows_head);
        let mut inner = Frame::new(if is_block { body.unwrap_or(Place::Statements) } else { settled.unwrap_or(plain) });
        if is_block {
            frame.in_supertypes = false;
            inner.ends_statement = matches!(frame.place, Place::Statements | Place::Variants | Place::Accessors);
        }
        self.emit(if is_block { OpenBlock } else { token });
        self.frames.push(inner);
    }

    fn close(&mut self) {
        self.pass();
        if self.frames.len() == 1 {
            return;
        }
        let Some(closed) = self.frames.pop() else { return };
        match closed.place {
            Place::Parameters => {
                self.emit_annotation();
                self.frame().body = Some(Place::Statements);
            }
            Place::DecoratorArguments => self.frame().at_start = true,
            _ => self.frame().at_start = closed.ends_statement,
        }
    }
}
