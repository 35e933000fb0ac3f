//! Text to tokens. `logos` finds the simple ones; comments and strings, which nest, are read here.

use crate::ast::Span;
use crate::token::{Spanned, Token};
use crate::{SyntaxError, characters, explain};
use logos::Logos;
use std::collections::BTreeMap;

/// Docblocks, each under the offset of the token that follows it.
pub type Docs = BTreeMap<u32, String>;

/// How deeply strings may nest inside interpolations.
const MAX_STRING_DEPTH: usize = 200;

/// A file that is not source at all is given up on after this many faults.
const MAX_FAULTS: usize = 20;

/// Faults that leave the rest readable go to `errors`.
pub fn lex(text: &str, base: u32, errors: &mut Vec<SyntaxError>) -> Result<(Vec<Spanned>, Docs), SyntaxError> {
    let (tokens, docs) = (Vec::new(), Docs::new());
    let mut lexer = Lexer { text, base, at: 0, tokens, docs, doc: None, depth: 0, errors, runaway: None };
    while lexer.next()?.is_some() {
        if lexer.errors.len() > MAX_FAULTS {
            return Err(lexer.errors.swap_remove(MAX_FAULTS));
        }
    }
    Ok((lexer.tokens, lexer.docs))
}

struct Lexer<'a> {
    text: &'a str,
    base: u32,
    at: usize,
    tokens: Vec<Spanned>,
    docs: Docs,
    doc: Option<String>,
    depth: usize,
    errors: &'a mut Vec<SyntaxError>,
    /// The opening quote of the first one-line string that ran past its line: the likely cause of an unclosed one.
    runaway: Option<Span>,
}

impl<'a> Lexer<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn span_from(&self, start: usize) -> Span {
        Span::new(self.base + start as u32, self.base + self.at as u32)
    }

    fn push(&mut self, token: Token, start: usize) {
        let span = self.span_from(start);
        if let Some(doc) = self.doc.take() {
            self.docs.insert(span.start, doc);
        }
        self.tokens.push(Spanned { token, span });
    }

    fn error<T>(&self, start: usize, message: impl Into<String>) -> Result<T, SyntaxError> {
        Err(SyntaxError::new(self.span_from(start), message))
    }

    /// Reads one token, comment or whole string, and gives the token that it began with.
    fn next(&mut self) -> Result<Option<Token>, SyntaxError> {
        let mut scanner = Token::lexer(self.rest());
        let Some(found) = scanner.next() else { return Ok(None) };
        let start = self.at + scanner.span().start;
        self.at += scanner.span().end;
        let Ok(token) = found else {
            self.stray(start);
            return Ok(Some(Token::Stray));
        };
        match token {
            Token::LineComment => self.line_comment(),
            Token::BlockComment => self.block_comment(start)?,
            Token::Quote => self.string(start)?,
            Token::SlashSlash if self.is_meant_as_comment(start) => {
                let error = SyntaxError::new(self.span_from(start), "`//` does not start a comment");
                self.errors.push(error.help(explain::NOT_A_COMMENT));
                self.line_comment();
            }
            _ => self.push(token, start),
        }
        Ok(Some(token))
    }

    fn stray(&mut self, start: usize) {
        let character = self.text[start..].chars().next().unwrap_or_default();
        self.at = start + character.len_utf8();
        if characters::invisible(character).is_some() {
            self.errors.push(characters::explain(character, self.base + start as u32));
            self.at = self.text.len() - self.rest().trim_start_matches(character).len();
            return;
        }
        // What false quotes hold is text, and is not read as code.
        let closers = characters::closing_quotes(character);
        let mut line =
            self.rest().char_indices().take_while(|&(_, next)| next != '\n' && !closers.is_empty()).take(1000);
        self.at += line.find(|(_, next)| closers.contains(next)).map_or(0, |(at, closer)| at + closer.len_utf8());
        self.push(Token::Stray, start);
    }

    /// Whether the `//` at `start` stands where no division could.
    fn is_meant_as_comment(&self, start: usize) -> bool {
        self.tokens.last().is_none_or(|last| match last.token {
            Token::CloseBrace => self.text[(last.span.end - self.base) as usize..start].contains('\n'),
            token => token.opens() || matches!(token, Token::Semicolon | Token::Comma),
        })
    }

    fn line_comment(&mut self) {
        let line = self.rest().split('\n').next().unwrap_or_default();
        self.at += line.len();
        if let Some(text) = line.strip_prefix('#') {
            match &mut self.doc {
                Some(doc) => *doc += &format!("\n{}", text.trim()),
                None => self.doc = Some(text.trim().to_string()),
            }
        }
    }

    fn block_comment(&mut self, start: usize) -> Result<(), SyntaxError> {
        let Some((body, _)) = self.rest().split_once("*/") else {
            return self.error(start, "this comment is never closed: `*/` is missing");
        };
        self.at += body.len() + 2;
        if let Some(body) = body.strip_prefix('*') {
            let lines: Vec<&str> =
                body.lines().map(str::trim).map(|line| line.strip_prefix('*').unwrap_or(line).trim()).collect();
            self.doc = Some(lines.join("\n").trim().to_string());
        }
        Ok(())
    }

    fn string(&mut self, start: usize) -> Result<(), SyntaxError> {
        let quote = &self.text[start..self.at];
        let raw = quote.starts_with('\'');
        let opening = self.span_from(start);
        self.push(Token::StringStart, start);
        let mut text = String::new();
        let mut text_start = self.at;
        loop {
            let rest = self.rest();
            let here = self.at;
            let closes = rest.starts_with(quote);
            if closes || (!raw && rest.starts_with("${")) {
                if !text.is_empty() {
                    self.push(Token::Text(std::mem::take(&mut text).into()), text_start);
                }
                if closes {
                    self.at += quote.len();
                    self.push(Token::StringEnd, here);
                    return Ok(());
                }
                self.interpolation()?;
                text_start = self.at;
                continue;
            }
            let Some(character) = rest.chars().next() else {
                let span = self.runaway.filter(|_| quote.len() == 1).unwrap_or(opening);
                return Err(SyntaxError::new(span, "this string is never closed"));
            };
            self.at += character.len_utf8();
            match character {
                '\\' if !raw => self.escape(here, &mut text).unwrap_or_else(|error| self.errors.push(error)),
                '\n' if quote.len() == 1 && self.runaway.is_none() => {
                    self.runaway = Some(opening);
                    text.push('\n');
                }
                '\r' if rest.starts_with("\r\n") => {}
                _ => text.push(character),
            }
        }
    }

    fn escape(&mut self, start: usize, text: &mut String) -> Result<(), SyntaxError> {
        let Some(letter) = self.rest().chars().next() else { return Ok(()) };
        self.at += letter.len_utf8();
        match letter {
            'n' => text.push('\n'),
            't' => text.push('\t'),
            'r' => text.push('\r'),
            '0' => text.push('\0'),
            'a' => text.push('\x07'),
            'b' => text.push('\x08'),
            'f' => text.push('\x0c'),
            'v' => text.push('\x0b'),
            '\\' | '"' | '\'' | '$' => text.push(letter),
            'u' if self.rest().starts_with('{') => text.push(self.code_point(start)?),
            // An unknown escape stands for itself, which patterns such as "\d+" rely on.
            _ => text.extend(['\\', letter]),
        }
        Ok(())
    }

    fn code_point(&mut self, start: usize) -> Result<char, SyntaxError> {
        let inside = &self.rest()[1..];
        let digits = &inside[..inside.bytes().take_while(u8::is_ascii_hexdigit).count()];
        let closed = inside[digits.len()..].starts_with('}');
        self.at += 1 + digits.len() + usize::from(closed);
        let number = u32::from_str_radix(digits, 16).ok().filter(|_| closed && digits.len() <= 6);
        match number.map(|number| (number, char::from_u32(number))) {
            Some((_, Some(character))) => Ok(character),
            Some((0xD800..=0xDFFF, _)) => self.error(start, "a `\\u{}` escape cannot name a surrogate"),
            Some(_) => self.error(start, "a `\\u{}` escape cannot exceed 10FFFF"),
            None => self.error(start, "a `\\u{}` escape takes 1 to 6 hex digits"),
        }
    }

    fn interpolation(&mut self) -> Result<(), SyntaxError> {
        let start = self.at;
        self.at += 2;
        self.depth += 1;
        if self.depth > MAX_STRING_DEPTH {
            return self.error(start, format!("strings are nested more than {MAX_STRING_DEPTH} deep"));
        }
        self.push(Token::InterpolationStart, start);
        let (mut brackets, mut open_ternaries, mut previous) = (0, 0, Token::End);
        loop {
            let Some(token) = self.next()? else {
                self.at = start + 2;
                return self.error(start, "this `${` is never closed: `}` is missing");
            };
            match token {
                Token::CloseBrace if brackets == 0 => break,
                Token::Question if brackets == 0 && !matches!(previous, Token::As | Token::InstanceOf) => {
                    open_ternaries += 1
                }
                Token::Colon if brackets == 0 && open_ternaries > 0 => open_ternaries -= 1,
                Token::Colon if brackets == 0 => {
                    let spec = self.rest().split(['}', '\n']).next().unwrap_or_default();
                    self.tokens.pop();
                    self.at += spec.len();
                    self.push(Token::Format(spec.into()), self.at - spec.len() - 1);
                }
                _ if token.opens() => brackets += 1,
                _ if token.closes() && brackets > 0 => brackets -= 1,
                _ => {}
            }
            previous = token;
        }
        self.tokens.pop();
        self.push(Token::InterpolationEnd, self.at - 1);
        self.depth -= 1;
        Ok(())
    }
}
