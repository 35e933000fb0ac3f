//! Names for the characters that reach code by way of a word processor, a web page or another language.

use crate::SyntaxError;
use crate::ast::Span;

/// The name of a character that takes no room, or looks like a space.
pub fn invisible(character: char) -> Option<&'static str> {
    Some(match character {
        '\0' => "a NUL byte",
        '\u{A0}' | '\u{202F}' => "a no-break space",
        '\u{AD}' => "a soft hyphen",
        '\u{200B}' => "a zero-width space",
        '\u{200C}' | '\u{200D}' | '\u{2060}' => "a zero-width joiner",
        '\u{200E}' | '\u{200F}' | '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}' => "a text direction mark",
        '\u{2028}' | '\u{2029}' | '\u{85}' => "a Unicode line break",
        '\u{FE00}'..='\u{FE0F}' => "a variation selector",
        '\u{FEFF}' => "a byte order mark",
        _ if character.is_control() => "a control character",
        _ if character.is_whitespace() => "a special space",
        _ => return None,
    })
}

/// What may end the text that a false quotation mark opens.
pub fn closing_quotes(character: char) -> &'static [char] {
    match character {
        '“' | '”' | '„' => &['”', '“', '"'],
        '‘' | '’' | '‚' => &['’', '‘', '\''],
        '«' => &['»'],
        '`' => &['`'],
        _ => &[],
    }
}

pub fn explain(character: char, start: u32) -> SyntaxError {
    let error = |message: String| SyntaxError::new(Span::new(start, start + character.len_utf8() as u32), message);
    let number = format!("U+{:04X}", character as u32);
    if let Some(name) = invisible(character) {
        return error(format!("there is an invisible character here: {name} ({number})"))
            .help("delete it, or type a plain space");
    }
    let plain = match character {
        '`' => {
            return error("a backtick does not start a string".into()).help("write \"...\", which may hold `${value}`");
        }
        '$' => return error("a name cannot contain `$`".into()),
        '“' | '”' | '„' | '«' | '»' | '‘' | '’' | '‚' => {
            let straight = if "‘’‚".contains(character) { '\'' } else { '"' };
            return error(format!("`{character}` is a curly quote ({number})"))
                .help(format!("write a straight `{straight}` at both ends"));
        }
        '‐'..='―' | '−' => "-".into(),
        '…' => "...".into(),
        '×' => "*".into(),
        '÷' => "/".into(),
        '≤' => "<=".into(),
        '≥' => ">=".into(),
        '≠' => "!=".into(),
        '\u{37E}' => ";".into(),
        // The full-width forms of ASCII, in the same order.
        '！'..='～' => char::from((character as u32 - 0xFEE0) as u8).to_string(),
        _ => return error(format!("the character `{character}` ({number}) can stand only in a string or a comment")),
    };
    error(format!("`{character}` ({number}) only looks like `{plain}`")).help(format!("type `{plain}` in its place"))
}
