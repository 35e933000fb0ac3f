//! The client protocol of MySQL and MariaDB. Parameters are bound to prepared statements.

use super::{Cell, Outcome};
use crate::convert::Index;
use gebc_runtime::socket::{Numbered, Socket};
use gebc_runtime::{Dict, Error, Handle, List, Result, Str, natives};
use ring::digest::{Algorithm, SHA1_FOR_LEGACY_USE_ONLY, SHA256, digest};
use std::io;
use std::sync::Arc;

const LARGEST_PACKET: usize = 0xff_ffff;
/// Long passwords, a named database, protocol 4.1, transactions, secure connection and plugins.
const CAPABILITIES: u32 = 0x1 | 0x8 | 0x200 | 0x2000 | 0x8000 | 0x8_0000;
const TLS_CAPABILITY: u32 = 0x800;
const UTF8MB4: u8 = 45;
const BINARY_CHARSET: u64 = 63;
const UNSIGNED_FLAG: u64 = 32;
const CACHING_PLUGIN: &[u8] = b"caching_sha2_password";

enum Failure {
    Broken(io::Error),
    Refused(String),
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Failure {
        Failure::Broken(error)
    }
}

type Reply<T> = std::result::Result<T, Failure>;

/// The unread part of a packet.
struct Fields<'a>(&'a [u8]);

impl<'a> Fields<'a> {
    fn take(&mut self, count: usize) -> io::Result<&'a [u8]> {
        self.0.split_off(..count).ok_or_else(|| io::Error::other("malformed packet"))
    }

    fn number(&mut self, size: usize) -> io::Result<u64> {
        Ok(self.take(size)?.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte)))
    }

    fn length(&mut self) -> io::Result<u64> {
        match self.number(1)? {
            0xfc => self.number(2),
            0xfd => self.number(3),
            0xfe => self.number(8),
            small => Ok(small),
        }
    }

    fn string(&mut self) -> io::Result<&'a [u8]> {
        let length = self.length()?;
        self.take(length as usize)
    }

    fn until_nul(&mut self) -> &'a [u8] {
        let text = self.0.split(|&byte| byte == 0).next().unwrap_or_default();
        self.0 = self.0.get(text.len() + 1..).unwrap_or_default();
        text
    }
}

/// The columns that are arriving, and whether their rows come in the binary form.
#[derive(Clone, Default)]
struct Shape {
    names: Vec<String>,
    columns: Vec<Column>,
    is_binary: bool,
}

#[derive(Clone)]
struct Column {
    kind: u64,
    is_unsigned: bool,
    is_binary: bool,
}

impl Column {
    fn parse_text(&self, data: &[u8]) -> Cell {
        let text = str::from_utf8(data).unwrap_or_default();
        match self.kind {
            1 | 2 | 3 | 8 | 9 | 13 => text.parse().map_or_else(|_| Cell::Number(text.into()), Cell::Int),
            4 | 5 => text.parse().map_or(Cell::Null, Cell::Float),
            15 | 16 | 249..=255 if self.is_binary => Cell::Blob(data.into()),
            _ => Cell::text(data),
        }
    }

    fn read_binary(&self, fields: &mut Fields) -> io::Result<Cell> {
        let size = match self.kind {
            1 => 1,
            2 | 13 => 2,
            3 | 9 => 4,
            8 => 8,
            4 => return Ok(self.parse_text(f32::from_bits(fields.number(4)? as u32).to_string().as_bytes())),
            5 => return Ok(Cell::Float(f64::from_bits(fields.number(8)?))),
            7 | 10 | 11 | 12 => return self.format_time(fields.string()?).map(Cell::Text),
            _ => return Ok(self.parse_text(fields.string()?)),
        };
        let (number, unused) = (fields.number(size)?, 64 - 8 * size);
        Ok(if self.is_unsigned {
            self.parse_text(number.to_string().as_bytes())
        } else {
            Cell::Int((number << unused) as i64 >> unused)
        })
    }

    /// The server leaves out trailing parts that are zero.
    fn format_time(&self, data: &[u8]) -> io::Result<String> {
        let padded = [data, &[0; 12]].concat();
        let mut fields = Fields(&padded);
        let (start, hours) = match self.kind {
            11 => (if fields.number(1)? == 1 { "-" } else { "" }.into(), fields.number(4)? * 24),
            _ => (format!("{:04}-{:02}-{:02} ", fields.number(2)?, fields.number(1)?, fields.number(1)?), 0),
        };
        let clock = format!("{:02}:{:02}:{:02}", hours + fields.number(1)?, fields.number(1)?, fields.number(1)?);
        Ok(match fields.number(4)? {
            _ if self.kind == 10 => start.trim_end().into(),
            0 => start + &clock,
            microseconds => format!("{start}{clock}.{microseconds:06}"),
        })
    }
}

fn scrambled(plugin: &[u8], password: &str, nonce: &[u8]) -> Vec<u8> {
    let algorithm: &Algorithm = if plugin == CACHING_PLUGIN { &SHA256 } else { &SHA1_FOR_LEGACY_USE_ONLY };
    let once = digest(algorithm, password.as_bytes());
    let twice = digest(algorithm, once.as_ref());
    let parts = if plugin == CACHING_PLUGIN { [twice.as_ref(), nonce] } else { [nonce, twice.as_ref()] };
    let mask = digest(algorithm, &parts.concat());
    once.as_ref().iter().zip(mask.as_ref()).map(|(left, right)| left ^ right).filter(|_| !password.is_empty()).collect()
}

fn encode(cell: &Cell, values: &mut Vec<u8>) -> u8 {
    let (kind, data) = match cell {
        Cell::Null => return 6,
        Cell::Bool(truth) => return encode(&Cell::Int((*truth).into()), values),
        Cell::Int(number) => (8, &number.to_le_bytes()[..]),
        Cell::Float(number) => (5, &number.to_le_bytes()[..]),
        Cell::Number(digits) => (246, digits.as_bytes()),
        Cell::Text(text) => (253, text.as_bytes()),
        Cell::Blob(data) => (252, &data[..]),
    };
    if kind > 8 {
        values.push(0xfe);
        values.extend((data.len() as u64).to_le_bytes());
    }
    values.extend(data);
    kind
}

struct Conversation<'a> {
    socket: &'a Socket,
    sequence: u8,
}

impl Conversation<'_> {
    fn send(&mut self, payload: &[u8]) -> io::Result<()> {
        for start in (0..=payload.len()).step_by(LARGEST_PACKET) {
            let piece = &payload[start..payload.len().min(start + LARGEST_PACKET)];
            self.socket.send(&[&piece.len().to_le_bytes()[..3], &[self.sequence], piece].concat())?;
            self.sequence = self.sequence.wrapping_add(1);
        }
        Ok(())
    }

    fn command(&mut self, code: u8, payload: &[u8]) -> io::Result<()> {
        self.sequence = 0;
        self.send(&[&[code], payload].concat())
    }

    fn receive(&mut self) -> Reply<Vec<u8>> {
        let (mut payload, mut length) = (Vec::new(), LARGEST_PACKET as u64);
        while length == LARGEST_PACKET as u64 {
            let mut header = Vec::new();
            self.socket.reading(|reader| reader.append_exactly(4, &mut header))?;
            (length, self.sequence) = (Fields(&header).number(3)?, header[3].wrapping_add(1));
            self.socket.reading(|reader| reader.append_exactly(length, &mut payload))?;
        }
        match &payload[..] {
            [0xff, low, high, rest @ ..] => {
                let message =
                    String::from_utf8_lossy(rest.get(if rest.starts_with(b"#") { 6 } else { 0 }..).unwrap_or_default());
                Err(Failure::Refused(format!("error {}: {message}", u16::from_le_bytes([*low, *high]))))
            }
            _ => Ok(payload),
        }
    }

    /// The next packet of a list, or `None` after its last.
    fn listed(&mut self) -> Reply<Option<Vec<u8>>> {
        Ok(Some(self.receive()?).filter(|packet| !(packet.starts_with(&[0xfe]) && packet.len() < 9)))
    }

    fn log_in(
        &mut self,
        user: &str,
        password: &str,
        database: &str,
        tls: Option<(Arc<rustls::ClientConfig>, &str)>,
    ) -> Reply<()> {
        let greeting = self.receive()?;
        let mut fields = Fields(&greeting);
        fields.until_nul();
        let mut nonce = fields.take(13)?[4..12].to_vec();
        nonce.extend(&fields.take(31)?[18..30]);
        let plugin = if fields.until_nul() == CACHING_PLUGIN { CACHING_PLUGIN } else { b"mysql_native_password" };
        let capabilities = CAPABILITIES | if tls.is_some() { TLS_CAPABILITY } else { 0 };
        let opening = [&capabilities.to_le_bytes()[..], &[0, 0, 0, 0, UTF8MB4], &[0; 23]].concat();
        let is_private = tls.is_some() || self.socket.peer.starts_with('/');
        if let Some((config, host)) = tls {
            self.send(&opening)?;
            crate::net::tls::connect(self.socket, config, host)?;
        }
        let proof = scrambled(plugin, password, &nonce);
        self.send(
            &[&opening, user.as_bytes(), &[0, proof.len() as u8], &proof, database.as_bytes(), &[0], plugin, &[0]]
                .concat(),
        )?;
        loop {
            match &self.receive()?[..] {
                [0, ..] => return Ok(()),
                [1, 3] => {}
                [1, 4] if is_private => self.send(&[password.as_bytes(), &[0]].concat())?,
                [0xfe, rest @ ..] if rest.starts_with(CACHING_PLUGIN) || rest.starts_with(b"mysql_native_password") => {
                    let mut fields = Fields(rest);
                    self.send(&scrambled(fields.until_nul(), password, fields.take(20)?))?;
                }
                _ => return Err(Failure::Refused("this way of logging in needs tls=true, or is not supported".into())),
            }
        }
    }

    fn outcome(&mut self, shape: &mut Shape, most_rows: usize) -> Reply<Outcome> {
        if let [0, rest @ ..] = &self.receive()?[..] {
            let mut fields = Fields(rest);
            let (rows_affected, last_insert_id) = (fields.length()?, fields.length()? as i64);
            return Ok(Outcome { rows_affected, last_insert_id, ..Outcome::default() });
        }
        while let Some(packet) = self.listed()? {
            let mut fields = Fields(&packet);
            let names = (0..6).map(|_| fields.string()).collect::<io::Result<Vec<_>>>()?;
            shape.names.push(String::from_utf8_lossy(names[4]).into());
            let [_, charset, _, kind, flags] = [1, 2, 4, 1, 2].map(|size| fields.number(size));
            shape.columns.push(Column {
                kind: kind?,
                is_unsigned: flags? & UNSIGNED_FLAG != 0,
                is_binary: charset? == BINARY_CHARSET,
            });
        }
        self.rows(shape, most_rows)
    }

    fn rows(&mut self, shape: &Shape, most_rows: usize) -> Reply<Outcome> {
        let (columns, is_binary) = (&shape.columns, shape.is_binary);
        let mut outcome = Outcome { columns: shape.names.clone(), ..Outcome::default() };
        while let Some(packet) = self.listed()? {
            let mut fields = Fields(&packet);
            let nulls = fields.take(if is_binary { 1 + (columns.len() + 2).div_ceil(8) } else { 0 })?;
            for (index, column) in columns.iter().enumerate() {
                outcome.cells.push(match is_binary {
                    true if nulls[1 + (index + 2) / 8] >> ((index + 2) % 8) & 1 == 1 => Cell::Null,
                    true => column.read_binary(&mut fields)?,
                    false if fields.0.starts_with(&[0xfb]) => fields.take(1).map(|_| Cell::Null)?,
                    false => column.parse_text(fields.string()?),
                });
            }
            if outcome.is_full(most_rows) {
                return Ok(Outcome { has_more: true, ..outcome });
            }
        }
        Ok(outcome)
    }

    fn run(&mut self, sql: &str, parameters: &[Cell], shape: &mut Shape, most_rows: usize) -> Reply<Outcome> {
        const QUERY: u8 = 0x03;
        const PREPARE: u8 = 0x16;
        const EXECUTE: u8 = 0x17;
        const CLOSE: u8 = 0x19;
        self.command(if parameters.is_empty() { QUERY } else { PREPARE }, sql.as_bytes())?;
        if parameters.is_empty() {
            return self.outcome(shape, most_rows);
        }
        let prepared = self.receive()?;
        let mut fields = Fields(&prepared);
        let (statement, counts) = (&fields.take(5)?[1..], [fields.number(2)?, fields.number(2)?]);
        for _ in counts.iter().filter(|&&count| count > 0) {
            while self.listed()?.is_some() {}
        }
        let (mut nulls, mut kinds, mut values) = (vec![0; parameters.len().div_ceil(8)], Vec::new(), Vec::new());
        for (index, cell) in parameters.iter().enumerate() {
            nulls[index / 8] |= u8::from(matches!(cell, Cell::Null)) << (index % 8);
            kinds.extend([encode(cell, &mut values), 0]);
        }
        let outcome = if counts[1] == parameters.len() as u64 {
            self.command(EXECUTE, &[statement, &[0, 1, 0, 0, 0], &nulls, &[1], &kinds, &values].concat())?;
            shape.is_binary = true;
            self.outcome(shape, most_rows)
        } else {
            Err(Failure::Refused(format!("expected {} parameters, got {}", counts[1], parameters.len())))
        };
        // This has no reply, and the server reads it once it has sent the last row.
        self.command(CLOSE, statement)?;
        outcome
    }
}

fn reported(socket: &Socket, failure: Failure, refusal: fn(String) -> Error) -> Error {
    match failure {
        Failure::Broken(error) => socket.failure("mysql")(error),
        Failure::Refused(cause) => refusal(format!("mysql: {cause}")),
    }
}

natives! { "db";
    fn log_in_mysql(socket: Numbered, user: Str, password: Str, database: Str, tls: Option<Handle<Arc<rustls::ClientConfig>>>, host: Str) -> Result<()> {
        let tls = tls.map(|config| (Arc::clone(&config), host.as_str()));
        Conversation { socket: &socket, sequence: 0 }.log_in(&user, &password, &database, tls).map_err(|failure| reported(&socket, failure, Error::io))
    }

    fn run_mysql(socket: Numbered, sql: Str, parameters: List, most_rows: Index) -> Result<Dict> {
        let mut shape = Shape::default();
        let outcome = Conversation { socket: &socket, sequence: 0 }.run(&sql, &Cell::list(parameters)?, &mut shape, most_rows.count());
        outcome.map_err(|failure| reported(&socket, failure, Error::runtime))?.into_dict(|_| Handle::light(shape).into())
    }

    fn read_on_mysql(socket: Numbered, shape: Handle<Shape>, most_rows: Index) -> Result<Dict> {
        let outcome = Conversation { socket: &socket, sequence: 0 }.rows(&shape, most_rows.count());
        outcome.map_err(|failure| reported(&socket, failure, Error::runtime))?.into_dict(|_| shape.into())
    }
}
