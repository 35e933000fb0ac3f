//! Puts the parser's errors into the language's words.

use crate::ast::Span;
use crate::token::{Spanned, Token};
use crate::{SyntaxError, characters, habits};

pub const NOT_A_COMMENT: &str = "`//` is floor division; a comment starts with `#`";

/// Where the parser stopped.
pub struct Stop<'a> {
    pub text: &'a str,
    pub base: u32,
    pub marked: &'a [Spanned],
    /// The index of the token that it refused, or the count of tokens at the end of the file.
    pub at: usize,
    /// The grammar's names for the tokens that it would have taken.
    pub expected: Vec<String>,
}

impl Stop<'_> {
    fn source(&self, span: Span) -> &str {
        &self.text[(span.start - self.base) as usize..(span.end - self.base) as usize]
    }

    fn expects(&self, terminal: &str) -> bool {
        self.expected.iter().any(|name| name.trim_matches('"') == terminal)
    }

    fn before(&self, count: usize) -> Option<Spanned> {
        self.at.checked_sub(count).map(|index| self.marked[index])
    }

    /// The end of the last token, if a `;` was plainly left out there.
    pub fn missing_semicolon(&self) -> Option<u32> {
        let end = self.before(1).filter(|_| self.expects(";") && !self.expects("import"))?.span.end;
        let is_cut_off = self.marked.get(self.at).is_none_or(|found| {
            let starts_line = self.source(Span::new(end, found.span.start)).contains('\n');
            found.token != Token::Stray && (starts_line && !found.token.closes() || found.token == Token::CloseBrace)
        });
        is_cut_off.then_some(end)
    }

    pub fn explain(&self, unbalanced: Option<Spanned>) -> SyntaxError {
        if let Some(end) = self.missing_semicolon() {
            return SyntaxError::new(Span::new(end, end), "a `;` is missing at the end of this statement");
        }
        let Some(&found) = self.marked.get(self.at) else {
            let end = self.before(1).map_or(self.base, |last| last.span.end);
            return match unbalanced {
                Some(open) => SyntaxError::new(open.span, format!("this `{}` is never closed", self.source(open.span))),
                None => SyntaxError::new(Span::new(end, end), "the file ends in the middle of a statement"),
            };
        };
        let spelling = self.source(found.span);
        if let (Token::Stray, Some(character)) = (found.token, spelling.chars().next()) {
            return characters::explain(character, found.span.start);
        }
        let shown = match found.token {
            Token::StringStart => "a string".into(),
            Token::Format(_) => "a format".into(),
            _ => format!("`{spelling:.40}`"),
        };
        let is_keyword =
            spelling.starts_with(char::is_alphabetic) && !matches!(found.token, Token::Name(_) | Token::TypeName(_));
        let wanted = |what: &str| format!("expected {what}, but found {shown}");
        let closer = [")", "]", "$}", "}"]
            .into_iter()
            .find(|closer| self.expects(closer))
            .map(|closer| closer.trim_start_matches('$'));
        let message = match closer {
            _ if unbalanced.is_some_and(|lone| lone.span == found.span) && found.token.closes() => {
                format!("this {shown} closes nothing")
            }
            _ if self.before(2).is_some_and(|first| first.token == Token::Del) => {
                "`del` takes only the name of a variable".into()
            }
            _ if self.expects("int") && self.expects("import") => format!("a statement cannot start with {shown}"),
            _ if self.expects("int") => wanted("a value"),
            _ if self.expects("name") && is_keyword => format!("{shown} is a keyword, so it cannot be a name"),
            _ if self.expects("get") => wanted("`get` or `set`"),
            _ if self.expects("class") => wanted("a field or a method"),
            _ if self.expects("case") => wanted("`case` or `default`"),
            _ if self.expects("name") => wanted("a name"),
            _ if self.expects("type_name") => wanted("a type"),
            _ if self.expects("block") => wanted("a block in `{ }`"),
            _ if self.expects(";") && self.expects("=") && !self.expects("+") => wanted("`=` or `;`"),
            _ if self.expects(";") => wanted("`;`"),
            Some(closer) if self.expects(",") => wanted(&format!("`,` or `{closer}`")),
            Some(closer) => wanted(&format!("`{closer}`")),
            None => match ["=>", ":", "=", "in", "(", "import", "while"].into_iter().find(|mark| self.expects(mark)) {
                Some(mark) => wanted(&format!("`{mark}`")),
                None => format!("{shown} cannot stand here"),
            },
        };
        SyntaxError { help: self.advice(found).map(String::from), ..SyntaxError::new(found.span, message) }
    }

    fn advice(&self, found: Spanned) -> Option<&'static str> {
        let on_this_line =
            |spanned: &&Spanned| !self.source(Span::new(spanned.span.start, found.span.start)).contains('\n');
        let mut line = self.marked[..=self.at].iter().rev().take(40).take_while(on_this_line);
        let foreign = line.find_map(|spanned| match spanned.token {
            Token::SlashSlash => Some(NOT_A_COMMENT),
            Token::Name(word) | Token::TypeName(word) => habits::advice_for_keyword(&word),
            _ => None,
        });
        foreign.or(match (self.before(1).map(|before| before.token), found.token) {
            (Some(Token::Equal | Token::NotEqual), Token::Assign) => {
                Some("write `==` or `!=`; neither converts its operands")
            }
            (Some(Token::If | Token::While | Token::ForEach | Token::MatchStatement | Token::Match), _) => {
                Some("what follows this keyword goes in parentheses")
            }
            (Some(Token::CloseParen), Token::Arrow) => {
                Some("a function literal is written `func(int x): int { return x; }`")
            }
            (Some(Token::CloseParen), Token::Minus) => Some("the type of a result follows a colon: `func f(): int`"),
            (Some(Token::Name(_)), Token::Colon) if self.expects(")") && self.expects("=") && !self.expects("+") => {
                Some("a parameter's type comes before its name: `int count`")
            }
            (_, Token::PlusPlus | Token::MinusMinus) => Some("`++` and `--` go after the variable"),
            _ => None,
        })
    }
}
