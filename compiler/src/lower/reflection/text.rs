//! Nested data as one string, which `stdlib/core/descriptions.gb` reads back.
//!
//! Each line is a part, which holds one value: its name, a tag for each value within, and then the words
//! that some tags take. Tabs stand between these, so one `split` gives strings that are ready for use.
//!
//! | Tag | Value | Word |
//! |---|---|---|
//! | `n`, `t`, `f` | `null`, `true`, `false` | |
//! | `i` | An int | Its digits |
//! | `s` | A string | Its text |
//! | `e` | A string | Its text, with `\t`, `\n` and `\b` for a tab, a line end and a backslash |
//! | `[` | A list of the values up to `]` | |
//! | `{` | A dict of the keys and values up to `]` | |
//! | `?` | An expression that is left to run time | Its number |

use crate::resolve::hir::*;
use num_bigint::BigInt;
use std::fmt::{Display, Write};
use std::mem::take;

pub enum Data<'p> {
    Null,
    Bool(bool),
    Int(BigInt),
    Text(String),
    List(Vec<Data<'p>>),
    Dict(Vec<(Data<'p>, Data<'p>)>),
    /// It is evaluated each time that it is read.
    Computed(&'p Expr),
}

impl<'p> Data<'p> {
    pub fn text(text: impl ToString) -> Data<'p> {
        Data::Text(text.to_string())
    }

    pub fn optional_text(text: Option<impl ToString>) -> Data<'p> {
        text.map_or(Data::Null, Data::text)
    }

    pub fn list(items: impl IntoIterator<Item = Data<'p>>) -> Data<'p> {
        Data::List(items.into_iter().collect())
    }

    pub fn record<'k>(entries: impl IntoIterator<Item = (&'k str, Data<'p>)>) -> Data<'p> {
        Data::Dict(entries.into_iter().map(|(key, value)| (Data::text(key), value)).collect())
    }

    /// The value of an expression, which needs no code if it is a literal that the format can hold.
    pub fn of_expression(expr: &'p Expr) -> Data<'p> {
        Data::literal(expr).unwrap_or(Data::Computed(expr))
    }

    fn literal(expr: &Expr) -> Option<Data<'p>> {
        let element = |item: &Item| match item {
            Item::Value(value) => Data::literal(value),
            Item::Entry(..) | Item::Spread(_) => None,
        };
        let entry = |item: &Item| match item {
            Item::Entry(key, value) => Some((Data::literal(key)?, Data::literal(value)?)),
            Item::Value(_) | Item::Spread(_) => None,
        };
        Some(match &expr.kind {
            ExprKind::Const(Const::Null) => Data::Null,
            ExprKind::Const(Const::Bool(value)) => Data::Bool(*value),
            ExprKind::Const(Const::Int(value)) => Data::Int(value.clone()),
            ExprKind::Const(Const::String(value)) => Data::text(value),
            ExprKind::Collection(CollectionKind::List, items) => {
                Data::List(items.iter().map(element).collect::<Option<_>>()?)
            }
            ExprKind::Collection(CollectionKind::Dict, items) => {
                Data::Dict(items.iter().map(entry).collect::<Option<_>>()?)
            }
            _ => return None,
        })
    }
}

pub struct Description<'p> {
    pub text: String,
    /// What each `?` stands for.
    pub computed: Vec<&'p Expr>,
}

impl<'p> Description<'p> {
    pub fn new<'k>(parts: impl IntoIterator<Item = (&'k str, Data<'p>)>) -> Description<'p> {
        let mut text = String::from("\n");
        let mut writer = Writer::default();
        for (name, value) in parts {
            writer.write(&value);
            _ = writeln!(text, "{name}\t{}{}", take(&mut writer.tags), take(&mut writer.words));
        }
        Description { text, computed: writer.computed }
    }
}

#[derive(Default)]
struct Writer<'p> {
    tags: String,
    words: String,
    computed: Vec<&'p Expr>,
}

impl<'p> Writer<'p> {
    fn write(&mut self, data: &Data<'p>) {
        match data {
            Data::Null => self.tags.push('n'),
            Data::Bool(value) => self.tags.push(if *value { 't' } else { 'f' }),
            Data::Int(value) => self.word('i', value),
            Data::Text(text) if text.contains(['\t', '\n']) => {
                self.word('e', text.replace('\\', "\\b").replace('\t', "\\t").replace('\n', "\\n"))
            }
            Data::Text(text) => self.word('s', text),
            Data::List(items) => {
                self.tags.push('[');
                items.iter().for_each(|item| self.write(item));
                self.tags.push(']');
            }
            Data::Dict(entries) => {
                self.tags.push('{');
                for (key, value) in entries {
                    self.write(key);
                    self.write(value);
                }
                self.tags.push(']');
            }
            Data::Computed(expr) => {
                self.word('?', self.computed.len());
                self.computed.push(expr);
            }
        }
    }

    fn word(&mut self, tag: char, word: impl Display) {
        self.tags.push(tag);
        _ = write!(self.words, "\t{word}");
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_is_no_literal_is_left_to_code() {
        let literal = Expr { kind: ExprKind::Const(Const::Int((-7).into())), span: Span::default() };
        let variable = Expr { kind: ExprKind::Local(LocalId(0)), span: Span::default() };
        let args = Data::list([Data::of_expression(&literal), Data::of_expression(&variable)]);
        let description = Description::new([("doc", Data::text("a\\n\tb")), ("all", Data::record([("args", args)]))]);
        assert_eq!(description.text, "\ndoc\te\ta\\bn\\tb\nall\t{s[i?]]\targs\t-7\t0\n");
        assert_eq!(description.computed.len(), 1);
    }
}
