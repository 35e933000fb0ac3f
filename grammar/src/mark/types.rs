//! Recognises a type by looking ahead, and respells it in type tokens.

use super::Marker;
use crate::token::Token;

/// Type arguments nested deeper than this are not looked into, which bounds the lookahead.
const MAX_TYPE_DEPTH: usize = 64;

impl Marker<'_> {
    /// Where a type that starts at `at` ends, if one does. `|` and `&` are part of it.
    pub(super) fn scan_type(&self, at: usize) -> Option<usize> {
        self.scan_branches(at, 0)
    }

    fn scan_branches(&self, at: usize, depth: usize) -> Option<usize> {
        let mut end = self.scan_single(at, depth)?;
        while matches!(self.peek(end), Token::Bar | Token::Amp) {
            match self.scan_single(end + 1, depth) {
                Some(further) => end = further,
                None => break,
            }
        }
        Some(end)
    }

    /// Like `scan_type`, but stops before `|` and `&`.
    pub(super) fn scan_single(&self, at: usize, depth: usize) -> Option<usize> {
        let mut end = at + usize::from(self.peek(at) == Token::Question);
        match self.peek(end) {
            Token::Name(_) | Token::Null => end += 1,
            Token::Func if self.peek(end + 1) != Token::OpenParen => end += 1,
            _ => return None,
        }
        while self.peek(end) == Token::Dot && matches!(self.peek(end + 1), Token::Name(_)) {
            end += 2;
        }
        end = self.scan_arguments(end, depth).unwrap_or(end);
        while self.peek(end) == Token::OpenBracket && self.peek(end + 1) == Token::CloseBracket {
            end += 2;
        }
        Some(end)
    }

    /// Where `<A, B>` ends, if it starts at `at`.
    pub(super) fn scan_arguments(&self, at: usize, depth: usize) -> Option<usize> {
        if self.peek(at) != Token::Less || depth == MAX_TYPE_DEPTH {
            return None;
        }
        let mut end = at;
        let is_template = at > 0 && matches!(self.peek(at - 1), Token::Name(name) if self.templates.contains(&name));
        loop {
            let constant = self.scan_constant(end + 1).filter(|_| is_template);
            end = constant.or_else(|| self.scan_branches(end + 1, depth + 1))?;
            match self.peek(end) {
                Token::Comma => {}
                Token::Greater => return Some(end + 1),
                _ => return None,
            }
        }
    }

    /// Where a literal or a sum of products ends. A lone name is read as a type, since it may be one.
    fn scan_constant(&self, at: usize) -> Option<usize> {
        use Token::*;
        let first = self.scan_operand(at)?;
        let mut end = first;
        while matches!(self.peek(end), Plus | Minus | Star | SlashSlash | Percent | StarStar) {
            end = self.scan_operand(end + 1)?;
        }
        (end > first || !matches!(self.peek(at), Name(_))).then_some(end)
    }

    fn scan_operand(&self, at: usize) -> Option<usize> {
        use Token::*;
        let at = at + usize::from(self.peek(at) == Minus);
        match [0, 1, 2].map(|offset| self.peek(at + offset)) {
            [Int(_) | True | False, ..] => Some(at + 1),
            [StringStart, StringEnd, _] => Some(at + 2),
            [StringStart, Text(_), StringEnd] => Some(at + 3),
            [OpenParen, ..] => Some(self.after_bracket(at)),
            [Name(_), ..] => {
                let is_dotted = |&end: &usize| self.peek(end) == Dot && matches!(self.peek(end + 1), Name(_));
                (at + 1..).step_by(2).find(|end| !is_dotted(end))
            }
            _ => None,
        }
    }

    /// Passes on the tokens up to `end` as a type.
    pub(super) fn emit_type(&mut self, end: usize) {
        let start = self.at;
        while self.at < end {
            let begins_argument = matches!(self.previous(), Token::TypeOpen | Token::Comma) && self.at > start;
            if let Some(constant) = self.scan_constant(self.at).filter(|_| begins_argument) {
                (self.at..constant.min(end)).for_each(|_| self.pass());
                continue;
            }
            let token = match self.peek(self.at) {
                Token::Name(_) | Token::Null | Token::Func => Token::TypeName(self.spelling(self.at).into()),
                Token::Dot => Token::TypeDot,
                Token::Less => Token::TypeOpen,
                Token::Greater => Token::TypeClose,
                Token::Question => Token::TypeQuestion,
                Token::Bar => Token::TypeBar,
                Token::Amp => Token::TypeAmp,
                Token::OpenBracket => {
                    self.emit_joined(Token::TypeArray, 2);
                    continue;
                }
                other => other,
            };
            self.emit(token);
        }
    }

    pub(super) fn emit_type_if_any(&mut self) {
        if let Some(end) = self.scan_type(self.at) {
            self.emit_type(end);
        }
    }

    /// Marks the type of `Type name` or `Type ...name`, where a declaration may stand.
    pub(super) fn emit_declared_type(&mut self) -> bool {
        self.declared_type_end(self.at).map(|end| self.emit_type(end)).is_some()
    }

    pub(super) fn declared_type_end(&self, at: usize) -> Option<usize> {
        let end = self.scan_type(at)?;
        let declares = match self.peek(end) {
            Token::Ellipsis => true,
            Token::Name(_) if self.peek(at) == Token::Func => {
                !matches!(self.peek(end + 1), Token::OpenParen | Token::Less)
            }
            Token::Name(_) if matches!(self.spelling(end), "is" | "xor") => {
                matches!(self.peek(end + 1), Token::Assign | Token::Semicolon | Token::Comma | Token::CloseParen)
            }
            Token::Name(_) => true,
            _ => false,
        };
        declares.then_some(end)
    }

    /// Marks `<T, U implements Bound>` after the name of a function or class.
    pub(super) fn emit_type_parameters(&mut self) {
        if self.peek(self.at) != Token::Less {
            return;
        }
        self.emit(Token::TypeOpen);
        loop {
            if self.peek(self.at) == Token::Const {
                self.pass();
                self.emit_type_if_any();
            }
            match self.peek(self.at) {
                Token::Name(_) => self.pass(),
                _ => return,
            }
            if self.peek(self.at) == Token::Implements {
                self.pass();
            }
            self.emit_type_if_any();
            match self.peek(self.at) {
                Token::Comma => self.pass(),
                Token::Greater => return self.emit(Token::TypeClose),
                _ => return,
            }
        }
    }
}
