//! The words of the object model. Each is a keyword only where a name could not stand.

use super::{Marker, Place};
use crate::ast::Modifier;
use crate::token::Token;

/// More modifiers in a row than this must repeat one, so the lookahead ends there.
const MAX_MODIFIERS: usize = 6;

impl Marker<'_> {
    fn modifier_at(&self, at: usize, allows_init: bool) -> Option<Modifier> {
        let Token::Name(word) = self.peek(at) else { return None };
        match word.as_str() {
            "public" => Some(Modifier::Public),
            "protected" => Some(Modifier::Protected),
            "private" => Some(Modifier::Private),
            "sealed" => Some(Modifier::Sealed),
            "init" if allows_init => Some(Modifier::Init),
            _ => None,
        }
    }

    fn begins_declaration(&self, at: usize) -> bool {
        use Token::*;
        let is_operator = matches!(self.spelling(at), "is" | "xor");
        matches!(self.peek(at), Func | Static | Export | Class | Interface | Enum | Const | Let | At)
            || self.spelling(at) == "async" && self.peek(at + 1) == Func
            || !is_operator && self.declared_type_end(at).is_some()
    }

    /// Marks a modifier, if a whole declaration follows it: `private x;` declares `x` of the type `private`.
    pub(super) fn emit_modifiers(&mut self, allows_init: bool) -> bool {
        let Some(modifier) = self.modifier_at(self.at, allows_init) else { return false };
        let mut run = (self.at..self.at + MAX_MODIFIERS).take_while(|&at| self.modifier_at(at, allows_init).is_some());
        let is_modifier = run.any(|at| self.begins_declaration(at + 1));
        if is_modifier {
            self.emit(Token::Modifier(modifier));
            self.frame().at_start = true;
        }
        is_modifier
    }

    pub(super) fn begins_struct(&self) -> bool {
        use Token::*;
        matches!(self.peek(self.at + 2), OpenParen | OpenBrace | Less | Implements | Extends)
            && !matches!(self.spelling(self.at + 1), "is" | "xor")
    }

    pub(super) fn variable_or_property(&mut self) -> bool {
        let declares = self.emit_declared_type();
        if declares && self.peek(self.at + 1) == Token::OpenBrace {
            self.frame().body = Some(Place::Accessors);
        }
        declares
    }

    pub(super) fn accessor(&mut self) -> bool {
        while let Some(modifier) = self.modifier_at(self.at, false) {
            self.emit(Token::Modifier(modifier));
        }
        match self.spelling(self.at) {
            "get" => self.emit(Token::Get),
            "set" => self.emit(Token::Set),
            _ => return true,
        }
        self.frame().body = Some(Place::Statements);
        self.next_bracket = Some(Place::Parameters).filter(|_| self.peek(self.at) == Token::OpenParen);
        true
    }

    /// What follows a comma in a `let`. Only a declaration goes on with `=` after its name.
    pub(super) fn further_let(&mut self) {
        if let Some(end) = self.declared_type_end(self.at).filter(|&end| self.peek(end + 1) == Token::Assign) {
            self.emit_type(end);
        } else if matches!(self.peek(self.at), Token::Name(_)) && self.peek(self.at + 1) == Token::Colon {
            self.pass();
            self.emit_annotation();
        }
    }
}
