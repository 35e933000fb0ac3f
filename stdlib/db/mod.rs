//! One connection to a database of each kind. Pools and placeholders are in Geblang.

mod mysql;
mod postgres;
mod sqlite;

use crate::convert::record;
use gebc_runtime::{Bytes, Decimal, Dict, Error, List, Result, Str, Value, View};

/// A value outside the collected heap, as a driver sends or receives it.
#[derive(Clone)]
enum Cell {
    Null,
    Bool(bool),
    Int(i64),
    Float(f64),
    /// Exact digits.
    Number(String),
    Text(String),
    Blob(Vec<u8>),
}

impl Cell {
    fn of(value: Value) -> Result<Cell> {
        Ok(match value.view() {
            _ if value.is_null() => Cell::Null,
            View::Bool(truth) => Cell::Bool(truth),
            View::Int(number) => number.to_i64().map_or_else(|| Cell::Number(number.to_string_radix(10)), Cell::Int),
            View::Float(number) => Cell::Float(number),
            View::Decimal(number) => {
                Cell::Number(number.format(30)?.trim_end_matches('0').trim_end_matches('.').into())
            }
            View::Str(text) => Cell::Text(text.as_str().into()),
            View::Bytes(data) => Cell::Blob(data.to_vec()),
            _ => return Err(Error::type_error(format!("a {} cannot be a query parameter", value.type_name()))),
        })
    }

    fn list(parameters: List) -> Result<Vec<Cell>> {
        parameters.iter().map(Cell::of).collect()
    }

    fn text(data: &[u8]) -> Cell {
        str::from_utf8(data).map_or_else(|_| Cell::Blob(data.into()), |text| Cell::Text(text.into()))
    }

    fn value(&self) -> Result<Value> {
        Ok(match self {
            Cell::Null => Value::NULL,
            Cell::Bool(truth) => (*truth).into(),
            Cell::Int(number) => (*number).into(),
            Cell::Float(number) => (*number).into(),
            Cell::Number(digits) => Decimal::parse(digits).map_or_else(|| digits.as_str().into(), Value::from),
            Cell::Text(text) => Str::try_new(text)?.into(),
            Cell::Blob(data) => Bytes::try_new(data)?.into(),
        })
    }
}

#[derive(Default)]
struct Outcome {
    columns: Vec<String>,
    /// Row after row.
    cells: Vec<Cell>,
    rows_affected: u64,
    last_insert_id: i64,
    /// Whether it stopped at the limit on rows. The connection is busy until the rest have been read.
    has_more: bool,
}

impl Outcome {
    fn is_full(&self, most_rows: usize) -> bool {
        self.cells.len() >= most_rows.saturating_mul(self.columns.len().max(1))
    }

    /// `rest` makes what the driver needs in order to read on.
    fn into_dict(self, rest: impl FnOnce(Vec<String>) -> Value) -> Result<Dict> {
        let rest = if self.has_more { rest(self.columns.clone()) } else { Value::NULL };
        let columns = List::from_iter(self.columns);
        let rows = List::new();
        for cells in self.cells.chunks(columns.len().max(1)) {
            let row = Dict::with_capacity(cells.len())?;
            columns.iter().zip(cells).try_for_each(|(name, cell)| row.insert(name, cell.value()?))?;
            rows.push(row)?;
        }
        record([
            ("columns", columns.into()),
            ("rows", rows.into()),
            ("rowsAffected", self.rows_affected.into()),
            ("rest", rest),
            ("lastInsertId", self.last_insert_id.into()),
        ])
    }
}
