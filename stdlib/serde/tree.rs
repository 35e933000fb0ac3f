//! Parsed data in Rust's own memory, which can be made during a blocking call.

use gebc_runtime::{Decimal, Dict, Error, Int, List, Result, Str, Value, check_stack};

#[derive(Clone)]
pub enum Tree {
    Null,
    Bool(bool),
    /// An int in any form of literal, or else a decimal.
    Number(String),
    Float(f64),
    Text(String),
    List(Vec<Tree>),
    Map(Vec<(String, Tree)>),
}

/// An int if it is written as one, and otherwise an exact decimal.
#[inline]
pub fn exact_number(text: &str) -> Result<Value> {
    if let Ok(small) = text.parse::<i64>() {
        return Ok(small.into());
    }
    let whole = if text.contains('.') { None } else { Int::parse(text).map(Value::from) };
    whole
        .or_else(|| Decimal::parse(text).map(Value::from))
        .ok_or_else(|| Error::runtime(format!("number out of range: {text}")))
}

impl Tree {
    pub fn record<const N: usize>(entries: [(&str, Tree); N]) -> Tree {
        Tree::Map(entries.into_iter().map(|(key, value)| (key.to_owned(), value)).collect())
    }

    pub fn to_value(&self) -> Result<Value> {
        check_stack()?;
        Ok(match self {
            Tree::Null => Value::NULL,
            Tree::Bool(truth) => (*truth).into(),
            Tree::Number(text) => exact_number(text)?,
            Tree::Float(number) => (*number).into(),
            Tree::Text(text) => Str::try_new(text)?.into(),
            Tree::List(items) => items.iter().map(Tree::to_value).collect::<Result<List>>()?.into(),
            Tree::Map(entries) => {
                let dict = Dict::with_capacity(entries.len())?;
                entries.iter().try_for_each(|(key, value)| dict.insert(key.as_str(), value.to_value()?))?;
                dict.into()
            }
        })
    }
}
