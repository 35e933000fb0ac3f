//! Geblang source text to a syntax tree: `lexer`, then `mark`, then the LALRPOP grammar.
//! This crate knows nothing of types or of files.

pub mod ast;
mod characters;
mod explain;
pub mod extension;
pub mod habits;
mod lexer;
mod limits;
mod mark;
mod recover;
pub mod survey;
mod token;
mod tree;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all)]
    geblang
);

use ast::{Span, Stmt};
use extension::Uses;
use lalrpop_util::ParseError;
use survey::Templates;
use token::{Spanned, Token};

/// The file is parsed again after each error, so a large one is given fewer tries.
const MAX_ERRORS: usize = 20;
const MAX_TOKENS_PARSED: usize = 10_000_000;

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

    fn help(self, help: impl Into<String>) -> SyntaxError {
        SyntaxError { help: Some(help.into()), ..self }
    }
}

/// Parses code that the compiler has written, and puts all of it at `span`.
pub fn parse_generated(text: &str, span: Span) -> Vec<Stmt> {
    let (tokens, docs) = lexer::lex(text, 0, &mut Vec::new()).expect("generated code is well formed");
    let marked = mark::mark(text, 0, &tokens, &Templates::default());
    let triples = marked.iter().map(|spanned| Ok((span.start, spanned.token, span.end)));
    geblang::FileParser::new().parse(&docs, &mut Uses::new(), triples).expect("generated code is well formed")
}

#[derive(Default)]
pub struct Parsed {
    /// Without the faulty ones. `None` if there is an error that the parser could not get past.
    pub statements: Option<Vec<Stmt>>,
    pub errors: Vec<SyntaxError>,
    /// The statements that were left out, and the lines that hold an error.
    pub damaged: Vec<Span>,
}

/// Parses one file. Its spans count from `base`, and the extensions that it spells are added to `uses`.
pub fn parse(text: &str, base: u32, templates: &Templates, uses: &mut Uses) -> Parsed {
    let mut parsed = Parsed::default();
    let outcome = lexer::lex(text, base, &mut parsed.errors)
        .and_then(|(tokens, docs)| parse_tokens(text, base, tokens, &docs, templates, uses, &mut parsed));
    match outcome {
        Ok(statements) => parsed.statements = statements.filter(|_| parsed.errors.len() <= MAX_ERRORS),
        Err(last) => parsed.errors.push(last),
    }
    parsed.errors.sort_by_key(|error| error.span);
    for error in parsed.errors.iter().take(MAX_ERRORS) {
        let (before, after) = text.as_bytes().split_at(text.len().min((error.span.start - base) as usize));
        let rest_of_line =
            |bytes: &mut dyn Iterator<Item = &u8>| bytes.take_while(|&&byte| byte != b'\n').count() as u32;
        let at = base + before.len() as u32;
        parsed
            .damaged
            .push(Span::new(at - rest_of_line(&mut before.iter().rev()), at + rest_of_line(&mut after.iter())));
    }
    parsed
}

/// Mends or drops each faulty statement and tries again. An `Err` is one that it could not get past.
fn parse_tokens(
    text: &str,
    base: u32,
    mut tokens: Vec<Spanned>,
    docs: &lexer::Docs,
    templates: &Templates,
    uses: &mut Uses,
    parsed: &mut Parsed,
) -> Result<Option<Vec<Stmt>>, SyntaxError> {
    let mut tries_left = MAX_ERRORS.min(MAX_TOKENS_PARSED / (tokens.len() + 1));
    let mut mended_up_to = None;
    let templates = survey::with_aliases(templates, &tokens);
    loop {
        let marked = mark::mark(text, base, &tokens, &templates);
        limits::check(&marked)?;
        let mut taken = 0;
        let triples = marked
            .iter()
            .inspect(|_| taken += 1)
            .map(|spanned| Ok((spanned.span.start, spanned.token, spanned.span.end)));
        let (at, expected) = match geblang::FileParser::new().parse(docs, uses, triples) {
            Ok(statements) => return Ok(Some(statements)),
            Err(ParseError::User { error }) => return Err(error),
            Err(ParseError::UnrecognizedEof { expected, .. }) => (marked.len(), expected),
            Err(ParseError::UnrecognizedToken { expected, .. }) => (taken - 1, expected),
            Err(ParseError::InvalidToken { .. } | ParseError::ExtraToken { .. }) => (taken - 1, Vec::new()),
        };
        let unbalanced = recover::unbalanced(&marked, |offset| indent_at(text, (offset - base) as usize));
        let stop = explain::Stop { text, base, marked: &marked, at, expected };
        let error = stop.explain(unbalanced);
        // An error that lies no further on comes from the last repair, and is not the user's.
        if mended_up_to >= Some(error.span.start) {
            return Ok(None);
        }
        let index_of = |offset: u32| tokens.partition_point(|spanned| spanned.span.start < offset);
        match stop.missing_semicolon() {
            _ if tries_left == 0 || unbalanced.is_some() => return Err(error),
            Some(end) => tokens.insert(index_of(end), Spanned { token: Token::Semicolon, span: Span::new(end, end) }),
            None => match recover::statement_around(&marked, at) {
                Some(faulty) => {
                    tokens.drain(index_of(faulty.start)..index_of(faulty.end));
                    parsed.damaged.push(faulty);
                }
                None => return Err(error),
            },
        }
        (mended_up_to, tries_left) = (Some(error.span.start), tries_left - 1);
        parsed.errors.push(error);
    }
}

/// How far the line that holds `offset` is indented. On a very long line it does not matter.
fn indent_at(text: &str, offset: usize) -> usize {
    let before = &text.as_bytes()[offset.saturating_sub(200)..offset];
    let line = before.rsplit(|&byte| byte == b'\n').next().unwrap_or_default();
    line.iter().take_while(|byte| byte.is_ascii_whitespace()).count()
}
