//! MySQL and MariaDB, by way of `mysql_async`. A future on the shared runtime owns each connection.

use super::{Cell, Outcome};
use crate::convert::{Index, option, required};
use crate::net::connect::PROBE_PAUSE;
use crate::net::events::{shared_runtime, wait_for};
use crate::net::{deadline, names, tls};
use gebc_runtime::socket::{closed, failure};
use gebc_runtime::{Dict, Error, Handle, List, Result, Value, lock, natives};
use mysql_async::consts::ColumnType;
use mysql_async::prelude::{Protocol, Queryable};
use mysql_async::{Column, Conn, DriverError, IoError, OptsBuilder, QueryResult, SslOpts, Value as Field};
use std::io;
use std::sync::Mutex;
use std::time::Instant;
use tokio::sync::{mpsc, oneshot};

const BINARY_CHARSET: u16 = 63;
/// With these the server says that it is shutting down, has killed the connection, or has found it idle.
const FAREWELL_CODES: [u16; 3] = [1053, 1927, 4031];

type Reply = oneshot::Sender<mysql_async::Result<Outcome>>;

enum Command {
    Run { sql: String, parameters: Vec<Field>, most_rows: usize },
    ReadOn { most_rows: usize },
    Ping,
}

fn field_of(cell: Cell) -> Field {
    match cell {
        Cell::Null => Field::NULL,
        Cell::Bool(truth) => Field::Int(truth.into()),
        Cell::Int(number) => Field::Int(number),
        Cell::Float(number) => Field::Double(number),
        Cell::Number(digits) => digits.parse().map_or_else(|_| Field::Bytes(digits.into()), Field::UInt),
        Cell::Text(text) => Field::Bytes(text.into()),
        Cell::Blob(data) => Field::Bytes(data),
    }
}

/// As the server writes it in the text protocol.
fn clock(hours: u32, minutes: u8, seconds: u8, microseconds: u32, column: &Column) -> String {
    let fraction = format!(".{microseconds:06}");
    let places = usize::from(column.decimals().min(6));
    format!("{hours:02}:{minutes:02}:{seconds:02}{}", if places == 0 { "" } else { &fraction[..=places] })
}

fn parse_text(data: Vec<u8>, column: &Column) -> Cell {
    use ColumnType::*;
    let text = str::from_utf8(&data).unwrap_or_default();
    match column.column_type() {
        MYSQL_TYPE_TINY | MYSQL_TYPE_SHORT | MYSQL_TYPE_INT24 | MYSQL_TYPE_LONG | MYSQL_TYPE_LONGLONG
        | MYSQL_TYPE_YEAR => text.parse().map_or_else(|_| Cell::Number(text.into()), Cell::Int),
        MYSQL_TYPE_FLOAT | MYSQL_TYPE_DOUBLE => text.parse().map_or(Cell::Null, Cell::Float),
        MYSQL_TYPE_NEWDECIMAL
        | MYSQL_TYPE_DATE
        | MYSQL_TYPE_TIME
        | MYSQL_TYPE_DATETIME
        | MYSQL_TYPE_TIMESTAMP
        | MYSQL_TYPE_JSON => Cell::text(&data),
        _ if column.character_set() == BINARY_CHARSET => Cell::Blob(data),
        _ => Cell::text(&data),
    }
}

fn cell_of(field: Field, column: &Column) -> Cell {
    match field {
        Field::NULL => Cell::Null,
        Field::Int(number) => Cell::Int(number),
        Field::Double(number) => Cell::Float(number),
        Field::UInt(number) => parse_text(number.to_string().into(), column),
        Field::Float(number) => parse_text(number.to_string().into(), column),
        Field::Bytes(data) => parse_text(data, column),
        Field::Date(year, month, day, hours, minutes, seconds, microseconds) => {
            let date = format!("{year:04}-{month:02}-{day:02}");
            Cell::Text(match column.column_type() {
                ColumnType::MYSQL_TYPE_DATE => date,
                _ => format!("{date} {}", clock(hours.into(), minutes, seconds, microseconds, column)),
            })
        }
        Field::Time(is_negative, days, hours, minutes, seconds, microseconds) => {
            let hours = days.saturating_mul(24).saturating_add(hours.into());
            let sign = if is_negative { "-" } else { "" };
            Cell::Text(format!("{sign}{}", clock(hours, minutes, seconds, microseconds, column)))
        }
    }
}

/// The commands for one connection, and where the answer to the current one goes.
struct Orders {
    commands: mpsc::UnboundedReceiver<(Command, Reply)>,
    reply: Option<Reply>,
}

impl Orders {
    async fn next(&mut self) -> Option<Command> {
        let (command, reply) = self.commands.recv().await?;
        self.reply = Some(reply);
        Some(command)
    }

    fn answer(&mut self, outcome: mysql_async::Result<Outcome>) {
        if let Some(reply) = self.reply.take() {
            let _ = reply.send(outcome);
        }
    }

    /// Answers with each full batch of the first result, and gives the last batch.
    async fn read_rows(
        &mut self,
        mut result: QueryResult<'_, '_, impl Protocol>,
        mut most_rows: usize,
    ) -> mysql_async::Result<Outcome> {
        let columns = result.columns().unwrap_or_default();
        let (rows_affected, last_insert_id) = (result.affected_rows(), result.last_insert_id().unwrap_or(0) as i64);
        let empty = || Outcome {
            columns: columns.iter().map(|column| column.name_str().into()).collect(),
            ..Outcome::default()
        };
        let mut batch = if columns.is_empty() { Outcome { rows_affected, last_insert_id, ..empty() } } else { empty() };
        while let Some(row) = result.next().await? {
            batch.cells.extend(row.unwrap().into_iter().zip(&*columns).map(|(field, column)| cell_of(field, column)));
            if batch.is_full(most_rows) {
                self.answer(Ok(Outcome { has_more: true, ..std::mem::replace(&mut batch, empty()) }));
                let Some(Command::ReadOn { most_rows: asked }) = self.next().await else { return Err(closed().into()) };
                most_rows = asked;
            }
        }
        result.drop_result().await.map(|()| batch)
    }

    async fn run(
        &mut self,
        connection: &mut Conn,
        sql: String,
        parameters: Vec<Field>,
        most_rows: usize,
    ) -> mysql_async::Result<Outcome> {
        if parameters.is_empty() {
            return self.read_rows(connection.query_iter(sql).await?, most_rows).await;
        }
        let statement = connection.prep(sql).await?;
        let outcome = match connection.exec_iter(&statement, parameters).await {
            Ok(result) => self.read_rows(result, most_rows).await,
            Err(error) => Err(error),
        };
        let closing = connection.close(statement).await;
        outcome.and_then(|outcome| closing.map(|()| outcome))
    }

    async fn serve(mut self, mut connection: Conn) {
        while let Some(command) = self.next().await {
            let outcome = match command {
                Command::Run { sql, parameters, most_rows } => {
                    self.run(&mut connection, sql, parameters, most_rows).await
                }
                Command::Ping => connection.ping().await.map(|()| Outcome::default()),
                Command::ReadOn { .. } => Ok(Outcome::default()),
            };
            self.answer(outcome);
        }
    }
}

struct Link {
    peer: String,
    commands: Mutex<Option<mpsc::UnboundedSender<(Command, Reply)>>>,
}

fn as_io_error(error: mysql_async::Error) -> io::Error {
    match error {
        mysql_async::Error::Io(IoError::Io(error))
            if error.get_ref().is_some_and(|cause| cause.is::<rustls::Error>()) =>
        {
            io::Error::other(format!("tls: {error}"))
        }
        mysql_async::Error::Io(IoError::Io(error)) => error,
        mysql_async::Error::Server(error) => io::Error::other(format!("error {}: {}", error.code, error.message)),
        mysql_async::Error::Driver(error) => io::Error::other(error),
        error => io::Error::other(error),
    }
}

impl Link {
    fn ask(&self, command: Command, deadline: Option<Instant>) -> Result<Outcome> {
        let broken = |error: io::Error| failure("mysql", &self.peer, &error);
        let (reply, answer) = oneshot::channel();
        lock(&self.commands)
            .as_ref()
            .and_then(|commands| commands.send((command, reply)).ok())
            .ok_or_else(|| broken(closed()))?;
        wait_for(answer, deadline).map_err(broken)?.map_err(|_| broken(closed()))?.map_err(|error| match error {
            mysql_async::Error::Server(error) if !FAREWELL_CODES.contains(&error.code) => {
                Error::runtime(format!("mysql: error {}: {}", error.code, error.message))
            }
            error => broken(as_io_error(error)),
        })
    }

    fn rows(&self, command: Command) -> Result<Dict> {
        self.ask(command, None)?.into_dict(|_| Value::from(true))
    }
}

fn tls_options(mode: &str) -> Option<SslOpts> {
    if matches!(mode, "false" | "0") {
        return None;
    }
    let options = SslOpts::default();
    if matches!(mode, "skip-verify" | "preferred") {
        return Some(options.with_danger_accept_invalid_certs(true).with_danger_skip_domain_validation(true));
    }
    Some(match tls::system_bundle() {
        Some(bundle) => options.with_root_certs(vec![bundle.into()]).with_disable_built_in_roots(true),
        None => options,
    })
}

async fn connect(options: OptsBuilder, may_do_without_tls: bool) -> mysql_async::Result<Conn> {
    match Conn::new(options.clone()).await {
        Err(mysql_async::Error::Driver(DriverError::NoClientSslFlagFromServer)) if may_do_without_tls => {
            Conn::new(options.ssl_opts(None)).await
        }
        outcome => outcome,
    }
}

fn open(settings: Dict, deadline: Option<Instant>) -> Result<Link> {
    let (host, port) = (required::<String>(settings, "host")?, required::<i64>(settings, "port")?);
    let (path, tls_mode) = (option::<String>(settings, "socket")?, required::<String>(settings, "tls")?);
    let peer = path.clone().unwrap_or_else(|| format!("{host}:{port}"));
    let broken = |error: io::Error| failure("mysql", &peer, &error);
    let addresses = path.is_none().then(|| names::lookup(&host, deadline)).transpose().map_err(broken)?;
    let options = OptsBuilder::default()
        .ip_or_hostname(host)
        .tcp_port(u16::try_from(port).map_err(|_| broken(io::Error::other("invalid port")))?)
        .resolved_ips(addresses)
        .ssl_opts(tls_options(&tls_mode).filter(|_| path.is_none()))
        .socket(path)
        .prefer_socket(false)
        .tcp_keepalive(Some(PROBE_PAUSE))
        .user(option::<String>(settings, "user")?)
        .pass(option::<String>(settings, "password")?)
        .db_name(option::<String>(settings, "database")?.filter(|name| !name.is_empty()))
        .client_found_rows(required(settings, "countsFoundRows")?)
        // A kept statement would go on reading the database that was in use when it was prepared.
        .stmt_cache_size(0);
    let runtime = shared_runtime().map_err(broken)?;
    let mut opening = runtime.spawn(connect(options, tls_mode == "preferred"));
    let opened = wait_for(&mut opening, deadline)
        .inspect_err(|_| opening.abort())
        .and_then(|joined| joined?.map_err(as_io_error));
    let (sender, commands) = mpsc::unbounded_channel();
    runtime.spawn(Orders { commands, reply: None }.serve(opened.map_err(broken)?));
    Ok(Link { peer, commands: Mutex::new(Some(sender)) })
}

natives! { "db";
    fn open_mysql(settings: Dict, timeout: Index) -> Result<Handle<Link>> { open(settings, deadline(timeout.0)).map(Handle::new) }
    fn ping_mysql(link: Handle<Link>, timeout: Index) -> bool { link.ask(Command::Ping, deadline(timeout.0)).is_ok() }
    fn read_on_mysql(link: Handle<Link>, most_rows: Index) -> Result<Dict> { link.rows(Command::ReadOn { most_rows: most_rows.count() }) }
    fn close_mysql(link: Handle<Link>) { lock(&link.commands).take(); }

    fn run_mysql(link: Handle<Link>, sql: String, parameters: List, most_rows: Index) -> Result<Dict> {
        let parameters = Cell::list(parameters)?.into_iter().map(field_of).collect();
        link.rows(Command::Run { sql, parameters, most_rows: most_rows.count() })
    }
}
