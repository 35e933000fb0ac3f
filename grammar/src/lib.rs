//! Geblang source text to a syntax tree: `lexer`, then `mark`, then the LALRPOP grammar.
//! This crate knows nothing of types or of files.

pub mod ast;
mod explain;
mod lexer;
mod mark;
mod token;
mod tree;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all)]
    geblang
);

use ast::{Span, Stmt};

#[derive(Clone, Debug)]
pub struct SyntaxError {
    pub span: Span,
    pub message: String,
    pub help: Option<String>,
}

impl SyntaxError {
    fn new(span: Span, message: impl Into<String>) -> SyntaxError {
        SyntaxError { span, message: message.into(), help: None }
    }
}

/// Parses one file. Its spans count from `base`.
pub fn parse(text: &str, base: u32) -> Result<Vec<Stmt>, Vec<SyntaxError>> {
    let (tokens, docs) = lexer::lex(text, base).map_err(|error| vec![error])?;
    let marked = mark::mark(text, base, &tokens);
    let triples = marked.iter().map(|spanned| Ok((spanned.span.start, spanned.token, spanned.span.end)));
    geblang::FileParser::new().parse(&docs, triples).map_err(|error| vec![explain::explain(error, text, base)])
}
