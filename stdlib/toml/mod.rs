//! TOML documents.

use crate::convert::without_bom;
use crate::serde::plain::{Members, Plain, write_decimal, write_float, write_int, write_quoted};
use crate::serde::tree::exact_number;
use gebc_runtime::{Dict, Error, Int, List, Result, Str, Value, check_stack, natives};
use toml::de::{DeTable, DeValue};

fn read_table(table: &DeTable) -> Result<Value> {
    let dict = Dict::with_capacity(table.len())?;
    table.iter().try_for_each(|(key, value)| dict.insert(&**key.get_ref(), read(value.get_ref())?))?;
    Ok(dict.into())
}

fn read(value: &DeValue) -> Result<Value> {
    check_stack()?;
    Ok(match value {
        DeValue::String(text) => Str::try_new(text)?.into(),
        DeValue::Boolean(truth) => (*truth).into(),
        DeValue::Integer(number) => {
            let parsed = Int::parse_radix(number.as_str(), number.radix());
            parsed.ok_or_else(|| Error::runtime(format!("invalid TOML: {number} is not an integer")))?.into()
        }
        DeValue::Float(number) => match number.as_str().parse::<f64>() {
            Ok(special) if number.as_str().contains('n') => special.into(),
            _ => exact_number(number.as_str())?,
        },
        DeValue::Datetime(moment) => moment.to_string().into(),
        DeValue::Array(items) => items.iter().map(|item| read(item.get_ref())).collect::<Result<List>>()?.into(),
        DeValue::Table(table) => read_table(table)?,
    })
}

fn key_text(key: &str) -> String {
    let mut text = String::new();
    if !key.is_empty() && key.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte)) {
        text.push_str(key);
    } else {
        write_quoted(&mut text, key);
    }
    text
}

/// A value with its `__serialize` hooks run once, since a table's layout depends on what its entries are.
enum Node {
    Absent,
    Leaf(String),
    Array(Vec<Node>),
    Table(Vec<(String, Node)>),
}

impl Node {
    fn of(value: Value, depth: usize) -> Result<Node> {
        let mut text = String::new();
        let plain = Plain::of(value, depth)?;
        match &plain {
            Plain::Null => return Ok(Node::Absent),
            Plain::List(items) => {
                return items.iter().map(|item| Node::of(item, depth + 1)).collect::<Result<_>>().map(Node::Array);
            }
            Plain::Map(members) => return Node::of_members(members, depth),
            Plain::Bool(truth) => text = truth.to_string(),
            Plain::Int(number) => write_int(&mut text, *number),
            Plain::Float(number) if !number.is_finite() => text = number.to_string().to_lowercase(),
            Plain::Float(number) => write_float(&mut text, *number),
            Plain::Decimal(number) => write_decimal(&mut text, *number)?,
            Plain::Text(string) => write_quoted(&mut text, string),
        }
        if matches!(plain, Plain::Float(_) | Plain::Decimal(_)) && !text.contains(['.', 'e', 'n']) {
            text.push_str(".0");
        }
        Ok(Node::Leaf(text))
    }

    /// TOML has no null, so such entries are left out.
    fn of_members(members: &Members, depth: usize) -> Result<Node> {
        let entries = members.entries.iter().map(|(key, value)| Ok((key_text(key), Node::of(*value, depth + 1)?)));
        entries.filter(|entry| !matches!(entry, Ok((_, Node::Absent)))).collect::<Result<_>>().map(Node::Table)
    }

    /// The tables that it is written as, under headers.
    fn sections(&self) -> Vec<&[(String, Node)]> {
        match self {
            Node::Table(entries) => vec![entries],
            Node::Array(items) if items.iter().all(|item| matches!(item, Node::Table(_))) => {
                items.iter().flat_map(Node::sections).collect()
            }
            _ => Vec::new(),
        }
    }

    fn inline(&self) -> Result<String> {
        check_stack()?;
        Ok(match self {
            Node::Absent => return Err(Error::runtime("TOML cannot hold null in a list")),
            Node::Leaf(text) => text.clone(),
            Node::Array(items) => {
                format!("[{}]", items.iter().map(Node::inline).collect::<Result<Vec<_>>>()?.join(", "))
            }
            Node::Table(entries) => {
                let pairs = entries.iter().map(|(key, value)| Ok(format!("{key} = {}", value.inline()?)));
                format!("{{{}}}", pairs.collect::<Result<Vec<_>>>()?.join(", "))
            }
        })
    }
}

fn write_table(lines: &mut Vec<String>, entries: &[(String, Node)], path: &str, depth: usize) -> Result<()> {
    check_stack()?;
    let indent = "  ".repeat(depth);
    for (key, value) in entries.iter().filter(|(_, value)| value.sections().is_empty()) {
        lines.push(format!("{indent}{key} = {}", value.inline()?));
    }
    for (key, value) in entries {
        let is_array = matches!(value, Node::Array(_));
        for section in value.sections() {
            if !lines.is_empty() && (is_array || depth == 0) {
                lines.push(String::new());
            }
            lines.push(if is_array { format!("{indent}[[{path}{key}]]") } else { format!("{indent}[{path}{key}]") });
            write_table(lines, section, &format!("{path}{key}."), depth + 1)?;
        }
    }
    Ok(())
}

natives! { "toml";
    fn parse(text: Str) -> Result<Value> {
        // The parser would keep the CR in a string of several lines.
        let text = without_bom(&text).replace("\r\n", "\n");
        let table = DeTable::parse(&text).map_err(|error| {
            let offset = error.span().map_or(0, |span| span.start);
            let line = text.bytes().take(offset).filter(|&byte| byte == b'\n').count() + 1;
            Error::runtime(format!("invalid TOML: {} at line {line}", error.message()))
        })?;
        read_table(table.get_ref())
    }

    fn stringify(value: Value) -> Result<Str> {
        let Node::Table(entries) = Node::of(value, 1)? else { return Err(Error::expected("a dict or an instance for TOML", value)) };
        let mut lines = Vec::new();
        write_table(&mut lines, &entries, "", 0)?;
        Str::try_new(&lines.join("\n"))
    }
}
