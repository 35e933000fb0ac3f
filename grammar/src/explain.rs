//! Puts the parser's errors into the language's words.

use crate::SyntaxError;
use crate::ast::Span;
use crate::token::Token;
use lalrpop_util::ParseError;

pub fn explain(error: ParseError<u32, Token, SyntaxError>, text: &str, base: u32) -> SyntaxError {
    match error {
        ParseError::User { error } => error,
        ParseError::InvalidToken { location } | ParseError::UnrecognizedEof { location, .. } => {
            let end = location.max(base);
            SyntaxError::new(Span::new(end, end), "the file ends in the middle of a statement")
        }
        ParseError::UnrecognizedToken { token: (start, token, end), .. }
        | ParseError::ExtraToken { token: (start, token, end) } => {
            let spelling = &text[(start - base) as usize..(end - base) as usize];
            let mut error = SyntaxError::new(Span::new(start, end), format!("`{spelling}` cannot stand here"));
            if token == Token::SlashSlash {
                error.help = Some("`//` is floor division; a comment starts with `#`".into());
            }
            error
        }
    }
}
