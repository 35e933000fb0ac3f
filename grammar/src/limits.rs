//! Bounds the depth of the syntax tree before it is built, since every later stage recurses over it.

use crate::SyntaxError;
use crate::token::{Spanned, Token};

const MAX_NESTING: usize = 1000;
const MAX_CHAIN: usize = 100_000;

/// What lies between a pair of brackets.
#[derive(Default)]
struct Level {
    is_block: bool,
    /// Each clause of a comprehension nests in the one before it, commas or not.
    in_clauses: bool,
    /// The operators of the current statement or item, and the height of its tallest bracket.
    operators: usize,
    tallest_inner: usize,
    height: usize,
}

impl Level {
    fn end_item(&mut self) {
        (self.operators, self.tallest_inner) = (0, 0);
    }
}

pub fn check(marked: &[Spanned]) -> Result<(), SyntaxError> {
    use Token::*;
    let (mut level, mut outer) = (Level { is_block: true, ..Level::default() }, Vec::new());
    let mut follows_block = false;
    for &Spanned { token, span } in marked {
        if std::mem::take(&mut follows_block) && level.is_block && !token.is_infix() {
            level.end_item();
        }
        match token {
            _ if token.opens() || token == TypeOpen => {
                level.operators += usize::from(token != InterpolationStart);
                outer.push(std::mem::replace(&mut level, Level { is_block: token == OpenBlock, ..Level::default() }));
                if outer.len() > MAX_NESTING {
                    let error = SyntaxError::new(span, format!("brackets are nested more than {MAX_NESTING} deep"));
                    return Err(error.help("move an inner part into a variable or a function"));
                }
            }
            _ if token.closes() || token == TypeClose => {
                let Some(around) = outer.pop() else { continue };
                let inner = std::mem::replace(&mut level, around);
                level.tallest_inner = level.tallest_inner.max(inner.height);
                follows_block = inner.is_block;
            }
            For if !level.is_block => level.in_clauses = true,
            Semicolon | Comma | Case if !level.in_clauses => level.end_item(),
            Bang | Tilde | Await | If | TypeArray => level.operators += 1,
            _ => level.operators += usize::from(token.is_infix()),
        }
        level.height = level.height.max(level.operators + level.tallest_inner);
        if level.height > MAX_CHAIN {
            let error = SyntaxError::new(span, format!("this expression chains more than {MAX_CHAIN} operations"));
            return Err(error.help("split it into several statements"));
        }
    }
    Ok(())
}
