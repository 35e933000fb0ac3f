//! Nested data as one string, which `stdlib/core/descriptions.gb` reads back.
//!
//! Each line is a part: its name, then the words of one value, with tabs between. The first
//! character of a word tells what it is:
//!
//! | Word | Value |
//! |---|---|
//! | `n`, `t`, `f` | `null`, `true`, `false` |
//! | `i12` | An int |
//! | `sText` | A string |
//! | `eText` | A string in which `\t`, `\n` and `\b` stand for a tab, a line end and a backslash |
//! | `[2` | A list of the next two values |
//! | `{2` | A dict of the next two keys, each followed by its value |
//! | `?0` | The value of the first expression that is left to run time |

use crate::resolve::hir::*;
use num_bigint::BigInt;
use std::fmt::Write;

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

#[derive(Default)]
pub struct Description<'p> {
    pub text: String,
    /// What each `?` word stands for.
    pub computed: Vec<&'p Expr>,
}

impl<'p> Description<'p> {
    pub fn new<'k>(parts: impl IntoIterator<Item = (&'k str, Data<'p>)>) -> Description<'p> {
        let mut description = Description::default();
        for (name, value) in parts {
            description.text.push_str(name);
            description.write(&value);
            description.text.push('\n');
        }
        description
    }

    fn write(&mut self, data: &Data<'p>) {
        match data {
            Data::Null => self.word('n', ""),
            Data::Bool(value) => self.word(if *value { 't' } else { 'f' }, ""),
            Data::Int(value) => self.word('i', value),
            Data::Text(text) if text.contains(['\t', '\n']) => {
                self.word('e', text.replace('\\', "\\b").replace('\t', "\\t").replace('\n', "\\n"))
            }
            Data::Text(text) => self.word('s', text),
            Data::List(items) => {
                self.word('[', items.len());
                items.iter().for_each(|item| self.write(item));
            }
            Data::Dict(entries) => {
                self.word('{', entries.len());
                for (key, value) in entries {
                    self.write(key);
                    self.write(value);
                }
            }
            Data::Computed(expr) => {
                self.word('?', self.computed.len());
                self.computed.push(expr);
            }
        }
    }

    fn word(&mut self, tag: char, rest: impl std::fmt::Display) {
        _ = write!(self.text, "\t{tag}{rest}");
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
        assert_eq!(description.text, "doc\tea\\bn\\tb\nall\t{1\tsargs\t[2\ti-7\t?0\n");
        assert_eq!(description.computed.len(), 1);
    }
}
