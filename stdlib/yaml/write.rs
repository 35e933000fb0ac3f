//! Values as YAML in block style, indented by four.

use super::read::resolve;
use crate::serde::plain::{Plain, write_decimal, write_float, write_int, write_quoted};
use crate::serde::tree::Tree;
use gebc_runtime::{Result, Value};

/// What stands before a node on its line.
#[derive(Clone, Copy, PartialEq)]
enum After {
    Nothing,
    Key,
    Dash,
}

/// Whether YAML 1.1, which many tools still read, would take it for a bool, a date or a number in base 60.
fn is_ambiguous(text: &str) -> bool {
    let starts_with_digit = text.starts_with(|first: char| first.is_ascii_digit());
    let is_time = text.contains(':') && text.bytes().all(|byte| byte.is_ascii_digit() || byte == b':');
    let is_date = text.len() >= 10 && text.as_bytes()[4] == b'-' && text.as_bytes()[7] == b'-';
    starts_with_digit && (is_time || is_date)
        || ["y", "n", "yes", "no", "on", "off", "<<"].iter().any(|word| word.eq_ignore_ascii_case(text))
}

fn write_text(out: &mut String, text: &str) {
    let is_marked = |rest: &str| rest.is_empty() || rest.starts_with(' ');
    let breaks_syntax = text
        .starts_with([' ', '#', ',', '[', ']', '{', '}', '&', '*', '!', '|', '>', '\'', '"', '%', '@', '`'])
        || text.strip_prefix(['-', '?', ':']).is_some_and(is_marked)
        || ["---", "...", "\u{feff}"].iter().any(|marker| text.starts_with(marker))
        || text.ends_with([' ', ':'])
        || text.contains(": ")
        || text.contains(" #");
    if text.contains(char::is_control) || is_ambiguous(text) || !matches!(resolve(text), Tree::Text(_)) {
        write_quoted(out, text);
    } else if breaks_syntax {
        out.push_str(&format!("'{}'", text.replace('\'', "''")));
    } else {
        out.push_str(text);
    }
}

fn fits_block(text: &str) -> bool {
    text.contains('\n')
        && !text.starts_with(char::is_whitespace)
        && !text.contains(|character: char| character.is_control() && character != '\n')
        && !text.contains(" \n")
        && !text.ends_with(' ')
        && !text.ends_with("\n\n")
}

fn new_line(out: &mut String, indent: usize) {
    if !out.is_empty() && !out.ends_with('\n') {
        out.push('\n');
    }
    out.extend(std::iter::repeat_n(' ', indent));
}

/// `outer` is the column of the key or dash that the node follows.
fn node(out: &mut String, value: Value, after: After, outer: usize, depth: usize) -> Result<()> {
    let indent = match after {
        After::Nothing => 0,
        After::Dash => outer + 2,
        After::Key => (outer / 4 + 1) * 4,
    };
    let begin_entry = |out: &mut String, index: usize| match (after, index) {
        (After::Dash, 0) => out.push(' '),
        _ => new_line(out, indent),
    };
    match Plain::of(value, depth)? {
        Plain::List(items) if !items.is_empty() => items.iter().enumerate().try_for_each(|(index, item)| {
            begin_entry(out, index);
            out.push('-');
            node(out, item, After::Dash, indent, depth + 1)
        }),
        Plain::Map(members) if !members.entries.is_empty() => {
            members.entries.iter().enumerate().try_for_each(|(index, (key, item))| {
                begin_entry(out, index);
                write_text(out, key);
                out.push(':');
                node(out, *item, After::Key, indent, depth + 1)
            })
        }
        Plain::Text(text) if after != After::Nothing && fits_block(&text) => {
            out.push_str(if text.ends_with('\n') { " |\n" } else { " |-\n" });
            for line in text.split_inclusive('\n') {
                new_line(out, if line == "\n" { 0 } else { indent });
                out.push_str(line);
            }
            Ok(())
        }
        leaf => {
            out.extend((after != After::Nothing).then_some(' '));
            write_leaf(out, &leaf)
        }
    }
}

fn write_leaf(out: &mut String, leaf: &Plain) -> Result<()> {
    match *leaf {
        Plain::Null => out.push_str("null"),
        Plain::Bool(truth) => out.push_str(if truth { "true" } else { "false" }),
        Plain::Int(number) => write_int(out, number),
        Plain::Float(number) if number.is_nan() => out.push_str(".nan"),
        Plain::Float(number) if number.is_infinite() => out.push_str(if number < 0.0 { "-.inf" } else { ".inf" }),
        Plain::Float(number) => write_float(out, number),
        Plain::Decimal(number) => write_decimal(out, number)?,
        Plain::Text(text) => write_text(out, &text),
        Plain::List(_) => out.push_str("[]"),
        Plain::Map(_) => out.push_str("{}"),
    }
    Ok(())
}

/// It ends in a line end only if that belongs to its last string.
pub fn document(out: &mut String, value: Value) -> Result<()> {
    node(out, value, After::Nothing, 0, 1)
}
