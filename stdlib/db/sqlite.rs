//! SQLite, in this process.

use super::{Cell, Outcome};
use crate::convert::Index;
use gebc_runtime::task::Turns;
use gebc_runtime::{Dict, Error, Handle, List, Result, Str, blocking, natives};
use rusqlite::fallible_iterator::FallibleIterator;
use rusqlite::types::{Assign, ValueRef};
use rusqlite::{Batch, CachedStatement, Connection, Rows, Statement, ToSql, ffi};
use std::time::Duration;

/// A read that takes more steps than this starts again on a spare thread.
const MOST_INLINE_STEPS: i32 = 20_000;

struct Database {
    /// A query with rows still to come. It borrows from the connection, so it comes first and is dropped first.
    unfinished: Option<CachedStatement<'static>>,
    connection: Connection,
    busy_timeout: Duration,
}

// SAFETY: a connection may move between threads, and the statement moves only together with its connection.
unsafe impl Send for Database {}

type Slot = Handle<Turns<Option<Database>>>;

impl ToSql for Cell {
    fn to_sql(&self, target: Assign) -> rusqlite::Result<()> {
        let value = match self {
            Cell::Null => ValueRef::Null,
            Cell::Bool(truth) => ValueRef::Integer((*truth).into()),
            Cell::Int(number) => ValueRef::Integer(*number),
            Cell::Float(number) => ValueRef::Real(*number),
            Cell::Number(text) | Cell::Text(text) => ValueRef::Text(text.as_bytes()),
            Cell::Blob(data) => ValueRef::Blob(data),
        };
        value.to_sql(target)
    }
}

/// Reads until the end or the limit, at which the statement keeps its place.
fn read_rows(mut rows: Rows, most_rows: usize) -> rusqlite::Result<Outcome> {
    let (mut cells, mut count) = (Vec::new(), 0);
    while let Some(row) = rows.next()? {
        for column in 0..row.as_ref().column_count() {
            cells.push(match row.get_ref(column)? {
                ValueRef::Null => Cell::Null,
                ValueRef::Integer(number) => Cell::Int(number),
                ValueRef::Real(number) => Cell::Float(number),
                ValueRef::Text(text) => Cell::text(text),
                ValueRef::Blob(data) => Cell::Blob(data.into()),
            });
        }
        count += 1;
        if count == most_rows {
            // Dropping it would rewind the statement.
            std::mem::forget(rows);
            return Ok(Outcome { cells, has_more: true, ..Outcome::default() });
        }
    }
    Ok(Outcome { cells, ..Outcome::default() })
}

/// Names are read last, since a change of schema prepares the statement again.
fn with_columns(outcome: Outcome, statement: &Statement) -> Outcome {
    Outcome { columns: statement.column_names().map(String::from).collect(), ..outcome }
}

fn step_through(statement: &mut Statement, parameters: &[Cell], most_rows: usize) -> rusqlite::Result<Outcome> {
    // A write is not committed until its last row has been read.
    let most_rows = if statement.readonly() { most_rows } else { usize::MAX };
    let outcome = read_rows(statement.query(rusqlite::params_from_iter(parameters))?, most_rows)?;
    Ok(with_columns(outcome, statement))
}

impl Database {
    fn read_on(&mut self, most_rows: usize) -> rusqlite::Result<Outcome> {
        let Some(mut statement) = self.unfinished.take() else { return Ok(Outcome::default()) };
        let outcome = with_columns(read_rows(statement.raw_query(), most_rows)?, &statement);
        self.unfinished = outcome.has_more.then_some(statement);
        Ok(outcome)
    }

    fn execute(&mut self, sql: &str, mut parameters: &[Cell], most_rows: usize) -> rusqlite::Result<Outcome> {
        let connection = &self.connection;
        let changes_before = connection.total_changes();
        let mut outcome = Outcome::default();
        if sql.trim_end().trim_end_matches(';').contains(';') {
            let mut batch = Batch::new(connection, sql);
            while let Some(mut statement) = batch.next()? {
                let (own, rest) = parameters.split_at(statement.parameter_count().min(parameters.len()));
                (outcome, parameters) = (step_through(&mut statement, own, usize::MAX)?, rest);
            }
        } else {
            let mut statement = connection.prepare_cached(sql)?;
            outcome = step_through(&mut statement, parameters, most_rows)?;
            // SAFETY: the database stays in its handle, where it never moves, and the statement goes before it.
            let statement = unsafe { std::mem::transmute::<CachedStatement<'_>, CachedStatement<'static>>(statement) };
            self.unfinished = outcome.has_more.then_some(statement);
        }
        outcome.rows_affected = if connection.total_changes() == changes_before { 0 } else { connection.changes() };
        outcome.last_insert_id = connection.last_insert_rowid();
        Ok(outcome)
    }

    fn execute_patiently(
        &mut self,
        sql: &str,
        parameters: &[Cell],
        most_rows: usize,
        waited: Duration,
    ) -> rusqlite::Result<Outcome> {
        self.connection.busy_timeout(self.busy_timeout.saturating_sub(waited))?;
        let outcome = self.execute(sql, parameters, most_rows)?;
        if sql.trim_start().get(..6).is_some_and(|verb| verb.eq_ignore_ascii_case("pragma")) {
            let milliseconds: u32 = self.connection.pragma_query_value(None, "busy_timeout", |row| row.get(0))?;
            self.busy_timeout = Duration::from_millis(milliseconds.into());
        }
        Ok(outcome)
    }

    /// A short read costs less than the handover to another thread. It has no effects, so it can be given up.
    fn try_inline(&mut self, sql: &str, parameters: &[Cell], most_rows: usize) -> Option<Outcome> {
        unsafe extern "C" fn give_up(polls: *mut std::ffi::c_void) -> i32 {
            // SAFETY: the counter outlives the handler's registration.
            let polls = unsafe { &mut *polls.cast::<i32>() };
            *polls += 1;
            // A cached statement counts its steps across runs, so the first poll may come at once.
            (*polls > 1).into()
        }
        if !sql.trim_start().get(..6)?.eq_ignore_ascii_case("select")
            || sql.trim_end().trim_end_matches(';').contains(';')
        {
            return None;
        }
        self.connection.busy_timeout(Duration::ZERO).ok()?;
        let mut polls = 0;
        // SAFETY: the connection is open, and the handler is removed before the counter goes.
        unsafe {
            ffi::sqlite3_progress_handler(
                self.connection.handle(),
                MOST_INLINE_STEPS / 2,
                Some(give_up),
                (&raw mut polls).cast(),
            )
        };
        let outcome = self.execute(sql, parameters, most_rows);
        // SAFETY: the connection is open.
        unsafe { ffi::sqlite3_progress_handler(self.connection.handle(), 0, None, std::ptr::null_mut()) };
        outcome.ok()
    }
}

fn failure(error: rusqlite::Error) -> Error {
    Error::runtime(format!("sqlite: {error}"))
}

fn on_database(slot: Slot, body: impl FnOnce(&mut Database) -> rusqlite::Result<Outcome>) -> Result<Dict> {
    let outcome = slot.with(|database| {
        body(database.as_mut().ok_or_else(|| Error::io("sqlite: the connection is closed"))?).map_err(failure)
    });
    outcome?.into_dict(|_| true.into())
}

natives! { "db";
    fn open_sqlite(path: String, busy_timeout: Index) -> Result<Slot> {
        let busy_timeout = Duration::from_millis(busy_timeout.0.clamp(0, i32::MAX.into()) as u64);
        let connection = blocking(|| {
            // Counting memory takes a lock that all connections share.
            static CONFIGURED: std::sync::Once = std::sync::Once::new();
            // SAFETY: the option takes one int, and no connection exists yet.
            CONFIGURED.call_once(|| _ = unsafe { ffi::sqlite3_config(ffi::SQLITE_CONFIG_MEMSTATUS, 0) });
            Connection::open(&path)
        });
        let connection = connection.map_err(|error| Error::io(format!("sqlite: {error}")))?;
        connection.set_prepared_statement_cache_capacity(128);
        Ok(Handle::new(Turns::new(Some(Database { unfinished: None, connection, busy_timeout }))))
    }

    fn run_sqlite(slot: Slot, sql: Str, parameters: List, most_rows: Index, waited: Index) -> Result<Dict> {
        let (sql, parameters, most_rows) = (sql.as_str(), Cell::list(parameters)?, most_rows.count());
        let waited = Duration::from_millis(waited.count() as u64);
        on_database(slot, |database| {
            database.try_inline(sql, &parameters, most_rows).map_or_else(|| blocking(|| database.execute_patiently(sql, &parameters, most_rows, waited)), Ok)
        })
    }

    fn read_on_sqlite(slot: Slot, most_rows: Index) -> Result<Dict> {
        on_database(slot, |database| blocking(|| database.read_on(most_rows.count())))
    }

    fn rewind_sqlite(slot: Slot) {
        let rewind = |mut statement: CachedStatement| drop(statement.raw_query());
        slot.with(|database| database.as_mut().and_then(|database| database.unfinished.take()).map(rewind));
    }

    fn close_sqlite(slot: Slot) { slot.with(|database| blocking(|| *database = None)) }
}
