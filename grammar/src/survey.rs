//! What must be known before a file is parsed: `a < 2, b > (c)` reads differently if `a` is a template.

use crate::ast::Symbol;
use crate::lexer;
use crate::token::{Spanned, Token};

/// The names of the classes and functions that have a `const` type parameter.
pub type Templates = ustr::UstrSet;

/// Adds the templates that a file declares, and gives the dotted paths that it may import.
pub fn survey(text: &str, templates: &mut Templates) -> Vec<String> {
    let Ok((tokens, _)) = lexer::lex(text, 0, &mut Vec::new()) else { return Vec::new() };
    let spelling = |spanned: &Spanned| &text[spanned.span.start as usize..spanned.span.end as usize];
    let mut imports = Vec::new();
    let mut open: Vec<Symbol> = Vec::new();
    for (at, spanned) in tokens.iter().enumerate() {
        match spanned.token {
            Token::Less if at > 0 => open.push(spelling(&tokens[at - 1]).into()),
            Token::Greater => _ = open.pop(),
            Token::Const => templates.extend(open.last().copied()),
            token if token.opens() && token != Token::OpenBracket || token == Token::Semicolon => open.clear(),
            _ if matches!(spelling(spanned), "import" | "from") => {
                let words = tokens[at + 1..].chunks_exact(2);
                let dots = words.clone().take_while(|pair| pair[1].token == Token::Dot).count();
                imports.push(words.take(dots + 1).map(|pair| spelling(&pair[0])).collect::<Vec<_>>().join("."));
            }
            _ => {}
        }
    }
    imports.retain(|path| path.split('.').all(|part| part.starts_with(|c: char| c.is_alphabetic() || c == '_')));
    imports
}

/// `templates`, and the other names that this file imports them under.
pub(crate) fn with_aliases(templates: &Templates, tokens: &[Spanned]) -> Templates {
    let mut all = templates.clone();
    for [name, between, alias] in tokens.array_windows() {
        if let (Token::Name(name), Token::As, Token::Name(alias)) = (name.token, between.token, alias.token)
            && templates.contains(&name)
        {
            all.insert(alias);
        }
    }
    all
}
