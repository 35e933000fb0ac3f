//! After a syntax error, finds the statement to leave out so that the rest of the file can be parsed.

use crate::ast::Span;
use crate::token::{Spanned, Token};

/// The statement around the token at `at`. The brackets must be balanced.
pub fn statement_around(marked: &[Spanned], at: usize) -> Option<Span> {
    // The start of the current statement in each open block; other brackets hold no statements.
    let mut starts: Vec<Option<usize>> = vec![Some(0)];
    let mut found: Option<(usize, usize)> = None;
    for (index, &Spanned { token, span }) in marked.iter().enumerate() {
        if index == at {
            found = starts.iter().enumerate().rev().find_map(|(depth, start)| Some((depth + 1, (*start)?)));
        }
        let is_own_level = |depth: usize| found.is_some_and(|(own, _)| own == depth);
        let until = |end: u32| found.map(|(_, start)| Span::new(marked[start].span.start, end));
        let mut ends = token == Token::Semicolon;
        if token.opens() {
            starts.push((token == Token::OpenBlock).then_some(index + 1));
        } else if token.closes() {
            if is_own_level(starts.len()) {
                return until(span.start);
            }
            let continues = |next: &Spanned| {
                use Token::*;
                next.token.is_infix() || matches!(next.token, Else | ElseIf | Catch | Finally | Semicolon)
            };
            let is_block = starts.pop()?.is_some() || token == Token::CloseBrace && found.is_some();
            ends = is_block && !marked.get(index + 1).is_some_and(continues);
        }
        let depth = starts.len();
        if let (true, Some(Some(start))) = (ends, starts.last_mut()) {
            // The statements of a `case` cannot stand without it, so the rest of its block goes too.
            if is_own_level(depth) && !matches!(marked[found?.1].token, Token::Case | Token::Default) {
                return until(span.end);
            }
            *start = index + 1;
        }
    }
    None
}

/// The first bracket without a partner of its kind, if there is one.
pub fn unbalanced(marked: &[Spanned], indent: impl Fn(u32) -> usize) -> Option<Spanned> {
    let mut open: Vec<Spanned> = Vec::new();
    // A `}` that is indented less than its `{` probably belongs to an outer block.
    let mut suspect = None;
    for &spanned in marked {
        if spanned.token.opens() {
            open.push(spanned);
        } else if spanned.token.closes() {
            match open.pop() {
                Some(opener) if opener.token.closer() != spanned.token => return Some(opener),
                Some(opener)
                    if opener.token == Token::OpenBlock && indent(spanned.span.start) < indent(opener.span.start) =>
                {
                    suspect = suspect.or(Some(opener))
                }
                Some(_) => {}
                None => return Some(spanned),
            }
        }
    }
    open.pop().map(|last| suspect.unwrap_or(last))
}
