//! Rows of comma-separated values. Rows may differ in length.

use crate::convert::{failed, option};
use crate::io::decode;
use crate::serde::events::{Source, input};
use crate::serde::tree::Tree;
use csv::{ByteRecord, Reader, ReaderBuilder, WriterBuilder};
use gebc_runtime::{Dict, Error, Handle, List, Result, Str, Value, View, natives};
use std::io::{self, Chain, Read};

/// The crate lets a quoted cell run to the end of the input. This row is appended, to see whether one did.
const LAST_ROW: &[u8] = b"\n\xff\n";

fn delimiter(options: Dict) -> Result<u8> {
    match option::<String>(options, "delimiter")?.as_deref().map(str::as_bytes) {
        None => Ok(b','),
        Some(&[byte]) if !b"\"\r\n".contains(&byte) => Ok(byte),
        Some(_) => Err(Error::runtime("csv: the delimiter must be one ASCII character, not a quote or a line end")),
    }
}

struct Rows<R> {
    reader: Reader<Chain<R, &'static [u8]>>,
    record: ByteRecord,
    trims: bool,
    has_columns: bool,
}

impl<R: Read> Rows<R> {
    fn new(source: R, options: Dict) -> Result<Rows<R>> {
        let mut builder = ReaderBuilder::new();
        builder.delimiter(delimiter(options)?).has_headers(false).flexible(true);
        let trims = option(options, "trimSpace")?.unwrap_or(false);
        Ok(Rows {
            reader: builder.from_reader(source.chain(LAST_ROW)),
            record: ByteRecord::new(),
            trims,
            has_columns: false,
        })
    }

    fn invalid(&self, cause: impl std::fmt::Display) -> Error {
        Error::runtime(format!(
            "invalid CSV at line {}: {cause}",
            self.record.position().map_or(1, csv::Position::line)
        ))
    }

    /// Whether there was another row.
    fn advance(&mut self) -> Result<bool> {
        loop {
            let found = self.reader.read_byte_record(&mut self.record).map_err(io::Error::from)?;
            if found && self.record.as_slice().ends_with(LAST_ROW) {
                return Err(self.invalid("a quoted cell is not closed"));
            }
            self.has_columns |= self.record.len() > 1;
            // In a file of one column, a line of spaces is a value.
            if !(found && self.has_columns && self.record.len() == 1 && self.is_blank() && !self.record[0].is_empty()) {
                return Ok(found && self.record.as_slice() != b"\xff");
            }
        }
    }

    fn is_blank(&self) -> bool {
        self.record.as_slice().trim_ascii().is_empty()
    }

    /// Passes over rows of separators alone, which is how a spreadsheet saves an empty row.
    fn advance_to_filled(&mut self) -> Result<bool> {
        while self.advance()? {
            if self.record.len() == 1 || !self.is_blank() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn cells(&self) -> impl Iterator<Item = Result<&str>> {
        self.record.iter().map(|cell| {
            let text = decode(cell).map_err(|error| self.invalid(error))?;
            Ok(if self.trims { text.trim_start() } else { text })
        })
    }

    fn list(&self) -> Result<List> {
        let row = List::with_capacity(self.record.len())?;
        self.cells().try_for_each(|cell| row.push(cell?))?;
        Ok(row)
    }
}

pub fn parse_rows(text: &str, options: Dict) -> Result<List> {
    let (mut rows, all) = (Rows::new(text.as_bytes(), options)?, List::new());
    while rows.advance()? {
        all.push(rows.list()?)?;
    }
    Ok(all)
}

pub fn write_rows(rows: List, options: Dict) -> Result<Vec<u8>> {
    let mut writer = WriterBuilder::new().delimiter(delimiter(options)?).flexible(true).from_writer(Vec::new());
    let mut write = |cells: List| {
        for cell in cells.iter() {
            let text = if cell.is_null() { Str::empty() } else { cell.display()? };
            writer.write_field(text.as_bytes()).map_err(failed("csv"))?;
        }
        writer.write_record(None::<&[u8]>).map_err(failed("csv"))
    };
    let header: Option<List> = rows.get(0).and_then(Dict::from_any).map(|first| first.keys().collect());
    header.map_or(Ok(()), &mut write)?;
    for row in rows.iter() {
        match (row.view(), header) {
            (View::List(cells), None) => write(cells)?,
            (View::Dict(cells), Some(header)) => write(header.iter().map(|key| cells.get(key)).collect())?,
            _ => return Err(Error::expected("rows that are all lists or all dicts", row)),
        }
    }
    writer.into_inner().map_err(failed("csv"))
}

natives! { "csv";
    fn parse(text: Str, options: Dict) -> Result<List> { parse_rows(&text, options) }
    fn stringify(rows: List, options: Dict) -> Result<Str> { Str::try_new(decode(&write_rows(rows, options)?)?) }

    fn parse_dict(text: Str, options: Dict) -> Result<List> {
        let (mut rows, all) = (Rows::new(text.as_bytes(), options)?, List::new());
        let header = if rows.advance_to_filled()? { rows.list()? } else { return Ok(all) };
        let other_delimiter = rows.record[0].iter().find(|byte| header.len() == 1 && b";\t".contains(byte));
        if let (Some(&byte), None) = (other_delimiter, option::<String>(options, "delimiter")?) {
            return Err(rows.invalid(format!("the header has no comma; give {:?} as the option \"delimiter\"", char::from(byte))));
        }
        // A repeated name or a surplus cell would lose data in silence.
        let names = Dict::new();
        for name in header.iter() {
            if names.contains(name) && !name.to::<Str>()?.is_empty() {
                return Err(rows.invalid(format!("the column {} is repeated", name.inspect()?)));
            }
            names.insert(name, true)?;
        }
        while rows.advance_to_filled()? {
            if rows.record.iter().skip(header.len()).any(|cell| !cell.is_empty()) {
                return Err(rows.invalid(format!("{} cells under {} columns", rows.record.len(), header.len())));
            }
            let row = Dict::with_capacity(header.len())?;
            let cells = rows.cells().chain(std::iter::repeat_with(|| Ok("")));
            header.iter().zip(cells).try_for_each(|(name, cell)| row.insert(name, cell?))?;
            all.push(row)?;
        }
        Ok(all)
    }

    fn open_rows(source: Value, options: Dict) -> Result<Handle<Source>> {
        let mut rows = Rows::new(input(source)?, options)?;
        Ok(Source::of_pieces(move || {
            if !rows.advance()? {
                return Ok(None);
            }
            Ok(Some(Tree::List(rows.cells().map(|cell| Ok(Tree::Text(cell?.to_owned()))).collect::<Result<_>>()?)))
        }))
    }
}
