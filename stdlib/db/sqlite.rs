//! SQLite, in this process.

use super::{Cell, Outcome};
use crate::convert::Index;
use gebc_runtime::task::Turns;
use gebc_runtime::{Dict, Error, Handle, List, Result, Str, blocking, natives};
use rusqlite::fallible_iterator::FallibleIterator;
use rusqlite::types::{Assign, ValueRef};
use rusqlite::{Batch, Connection, Statement, ToSql, ffi};
use std::time::Duration;

/// A read that takes more steps than this starts again on a spare thread.
const MOST_INLINE_STEPS: i32 = 20_000;

struct Database {
    connection: Connection,
    busy_timeout: Duration,
}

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

fn step_through(statement: &mut Statement, parameters: &[Cell]) -> rusqlite::Result<Outcome> {
    let mut cells = Vec::new();
    let mut rows = statement.query(rusqlite::params_from_iter(parameters))?;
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
    }
    drop(rows);
    // Read last, since a change of schema prepares the statement again.
    let columns = statement.column_names().into_iter().map(String::from).collect();
    Ok(Outcome { columns, cells, ..Outcome::default() })
}

impl Database {
    fn execute(&mut self, sql: &str, mut parameters: &[Cell]) -> rusqlite::Result<Outcome> {
        let connection = &self.connection;
        let changes_before = connection.total_changes();
        let mut outcome = Outcome::default();
        if sql.trim_end().trim_end_matches(';').contains(';') {
            let mut batch = Batch::new(connection, sql);
            while let Some(mut statement) = batch.next()? {
                let (own, rest) = parameters.split_at(statement.parameter_count().min(parameters.len()));
                (outcome, parameters) = (step_through(&mut statement, own)?, rest);
            }
        } else {
            outcome = step_through(&mut *connection.prepare_cached(sql)?, parameters)?;
        }
        outcome.rows_affected = if connection.total_changes() == changes_before { 0 } else { connection.changes() };
        outcome.last_insert_id = connection.last_insert_rowid();
        Ok(outcome)
    }

    /// A short read costs less than the handover to another thread. It has no effects, so it can be given up.
    fn try_inline(&mut self, sql: &str, parameters: &[Cell]) -> Option<Outcome> {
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
        let outcome = self.execute(sql, parameters);
        // SAFETY: the connection is open.
        unsafe { ffi::sqlite3_progress_handler(self.connection.handle(), 0, None, std::ptr::null_mut()) };
        self.connection.busy_timeout(self.busy_timeout).ok()?;
        outcome.ok()
    }
}

fn failure(error: rusqlite::Error) -> Error {
    Error::runtime(format!("sqlite: {error}"))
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
        connection.busy_timeout(busy_timeout).map_err(failure)?;
        connection.set_prepared_statement_cache_capacity(128);
        Ok(Handle::new(Turns::new(Some(Database { connection, busy_timeout }))))
    }

    fn run_sqlite(slot: Slot, sql: Str, parameters: List) -> Result<Dict> {
        let (sql, parameters) = (sql.as_str(), Cell::list(parameters)?);
        let outcome = slot.with(|database| {
            let database = database.as_mut().ok_or_else(|| Error::io("sqlite: the connection is closed"))?;
            database.try_inline(sql, &parameters).map_or_else(|| blocking(|| database.execute(sql, &parameters)).map_err(failure), Ok)
        });
        outcome?.into_dict()
    }

    fn close_sqlite(slot: Slot) { slot.with(|database| blocking(|| *database = None)) }
}
