//! PostgreSQL, by way of rust-postgres's protocol crate. Values travel as text, apart from bytes.
//!
//! Its client crate asks for every column in binary, and only the server can write each type's values as text.

use super::{Cell, Outcome};
use crate::convert::Index;
use bytes::BytesMut;
use fallible_iterator::FallibleIterator;
use gebc_runtime::socket::{Numbered, Socket};
use gebc_runtime::{Dict, Error, Handle, List, Result, Str, natives};
use postgres_protocol::IsNull;
use postgres_protocol::authentication::{md5_hash, sasl};
use postgres_protocol::message::backend::{ErrorResponseBody, Message};
use postgres_protocol::message::frontend;
use ring::digest;
use std::io;
use x509_parser::oid_registry as known;

/// The outer error breaks the connection; the inner one is the server's refusal.
type Reply<T> = io::Result<std::result::Result<T, String>>;

fn receive(socket: &Socket) -> io::Result<Message> {
    let mut data = Vec::new();
    socket.reading(|reader| {
        reader.append_exactly(5, &mut data)?;
        let length = u32::from_be_bytes([data[1], data[2], data[3], data[4]]);
        reader.append_exactly(length.saturating_sub(4).into(), &mut data)
    })?;
    Message::parse(&mut BytesMut::from(&data[..]))?.ok_or_else(|| io::Error::other("malformed message"))
}

fn describe(error: &ErrorResponseBody) -> String {
    let field = |kind| {
        let found = error.fields().find(|field| Ok(field.type_() == kind)).ok().flatten();
        found.map(|field| String::from_utf8_lossy(field.value_bytes()).into_owned()).unwrap_or_default()
    };
    format!("{}: {} (SQLSTATE {})", field(b'S'), field(b'M'), field(b'C'))
}

/// The digest of the server's certificate, which ties a login to this very connection (RFC 5929).
fn end_point(socket: &Socket) -> Option<Vec<u8>> {
    let certificate = socket.layer.get()?.peer_certificate()?;
    let signed_with = x509_parser::parse_x509_certificate(&certificate).ok()?.1.signature_algorithm.algorithm;
    let hash = if [known::OID_PKCS1_SHA384WITHRSA, known::OID_SIG_ECDSA_WITH_SHA384].contains(&signed_with) {
        &digest::SHA384
    } else if [known::OID_PKCS1_SHA512WITHRSA, known::OID_SIG_ECDSA_WITH_SHA512].contains(&signed_with) {
        &digest::SHA512
    } else {
        &digest::SHA256
    };
    Some(digest::digest(hash, &certificate).as_ref().to_vec())
}

fn log_in(
    socket: &Socket,
    user: &str,
    password: &str,
    binds_channel: bool,
    settings: &[(String, String)],
) -> Reply<()> {
    let refuse = |cause: &str| Ok(Err(cause.to_owned()));
    let (mechanism, binding) = match binds_channel.then(|| end_point(socket)) {
        None => (sasl::SCRAM_SHA_256, sasl::ChannelBinding::unsupported()),
        Some(Some(digest)) => (sasl::SCRAM_SHA_256_PLUS, sasl::ChannelBinding::tls_server_end_point(digest)),
        Some(None) => return refuse("channel binding needs TLS"),
    };
    let (mut output, mut scram) = (BytesMut::new(), sasl::ScramSha256::new(password.as_bytes(), binding));
    let given = settings.iter().map(|(name, value)| (name.as_str(), value.as_str()));
    frontend::startup_message(given.chain([("user", user), ("client_encoding", "UTF8")]), &mut output)?;
    let mut awaits_proof = binds_channel;
    loop {
        socket.send(&output.split())?;
        match receive(socket)? {
            Message::AuthenticationCleartextPassword
            | Message::AuthenticationMd5Password(_)
            | Message::ReadyForQuery(_)
                if awaits_proof =>
            {
                return refuse("the server did not prove that it knows the password");
            }
            Message::AuthenticationCleartextPassword => frontend::password_message(password.as_bytes(), &mut output)?,
            Message::AuthenticationMd5Password(body) => {
                frontend::password_message(
                    md5_hash(user.as_bytes(), password.as_bytes(), body.salt()).as_bytes(),
                    &mut output,
                )?;
            }
            Message::AuthenticationSasl(_) => {
                awaits_proof = true;
                frontend::sasl_initial_response(mechanism, scram.message(), &mut output)?;
            }
            Message::AuthenticationSaslContinue(body) => {
                scram.update(body.data())?;
                frontend::sasl_response(scram.message(), &mut output)?;
            }
            Message::AuthenticationSaslFinal(body) => {
                scram.finish(body.data())?;
                awaits_proof = false;
            }
            Message::AuthenticationGss | Message::AuthenticationSspi => {
                return refuse("unsupported authentication method");
            }
            Message::ErrorResponse(error) => return refuse(&describe(&error)),
            Message::ReadyForQuery(_) => return Ok(Ok(())),
            _ => {}
        }
    }
}

fn encode(cell: &Cell, output: &mut BytesMut) -> IsNull {
    match cell {
        Cell::Null => return IsNull::Yes,
        Cell::Bool(truth) => output.extend_from_slice(truth.to_string().as_bytes()),
        Cell::Int(number) => output.extend_from_slice(number.to_string().as_bytes()),
        Cell::Float(number) => output.extend_from_slice(number.to_string().as_bytes()),
        Cell::Number(text) | Cell::Text(text) => output.extend_from_slice(text.as_bytes()),
        Cell::Blob(data) => output.extend_from_slice(data),
    }
    IsNull::No
}

fn decode(type_id: u32, data: &[u8]) -> Option<Cell> {
    let text = str::from_utf8(data).ok()?;
    Some(match type_id {
        16 => Cell::Bool(text == "t"),
        17 => {
            let pairs = text.strip_prefix("\\x")?.as_bytes().chunks(2);
            Cell::Blob(
                pairs.map(|pair| u8::from_str_radix(str::from_utf8(pair).ok()?, 16).ok()).collect::<Option<_>>()?,
            )
        }
        20 | 21 | 23 | 26 => Cell::Int(text.parse().ok()?),
        700 | 701 => Cell::Float(text.parse().ok()?),
        _ => return None,
    })
}

fn send_query(socket: &Socket, sql: &str, parameters: &[Cell]) -> io::Result<()> {
    let mut output = BytesMut::new();
    if parameters.is_empty() {
        // Only the simple protocol takes several statements.
        frontend::query(sql, &mut output)?;
    } else {
        frontend::parse("", sql, [], &mut output)?;
        let formats = parameters.iter().map(|cell| i16::from(matches!(cell, Cell::Blob(_))));
        frontend::bind("", "", formats, parameters, |cell, output| Ok(encode(cell, output)), [0], &mut output)
            .map_err(|_| io::Error::other("the parameters are too large"))?;
        frontend::describe(b'P', "", &mut output)?;
        frontend::execute("", 0, &mut output)?;
        frontend::sync(&mut output);
    }
    socket.send(&output)
}

/// The names and types of the columns that are arriving.
#[derive(Clone, Default)]
struct Shape {
    columns: Vec<String>,
    types: Vec<u32>,
}

fn read_rows(socket: &Socket, columns: Vec<String>, types: &mut Vec<u32>, most_rows: usize) -> Reply<Outcome> {
    let (mut outcome, mut refusal) = (Outcome { columns, ..Outcome::default() }, None);
    loop {
        if outcome.is_full(most_rows) {
            return Ok(Ok(Outcome { has_more: true, ..outcome }));
        }
        match receive(socket)? {
            Message::RowDescription(body) => {
                (*types, outcome.columns) =
                    body.fields().map(|field| Ok((field.type_oid(), field.name().to_owned()))).unzip()?;
                outcome.cells.clear();
            }
            Message::DataRow(row) => {
                for (range, &type_id) in row.ranges().collect::<Vec<_>>()?.into_iter().zip(&*types) {
                    let data = range.map(|range| &row.buffer()[range]);
                    outcome.cells.push(
                        data.map_or(Cell::Null, |data| decode(type_id, data).unwrap_or_else(|| Cell::text(data))),
                    );
                }
            }
            Message::CommandComplete(body) => {
                outcome.rows_affected =
                    body.tag()?.rsplit(' ').next().and_then(|count| count.parse().ok()).unwrap_or(0);
            }
            Message::CopyInResponse(_) => return Err(io::Error::other("COPY FROM STDIN is not supported")),
            Message::ErrorResponse(error) => refusal = Some(describe(&error)),
            Message::ReadyForQuery(_) => return Ok(refusal.map_or(Ok(outcome), Err)),
            _ => {}
        }
    }
}

fn next_batch(socket: &Socket, Shape { columns, mut types }: Shape, most_rows: Index) -> Result<Dict> {
    let reply = read_rows(socket, columns, &mut types, most_rows.count()).map_err(socket.failure("postgres"))?;
    let outcome = reply.map_err(|cause| Error::runtime(format!("postgres: {cause}")))?;
    outcome.into_dict(|columns| Handle::light(Shape { columns, types }).into())
}

natives! { "db";
    fn log_in_postgres(socket: Numbered, user: Str, password: Str, binds_channel: bool, settings: Dict) -> Result<()> {
        let settings = settings.iter().map(|(name, value)| Ok((name.to()?, value.to()?))).collect::<Result<Vec<_>>>()?;
        log_in(&socket, &user, &password, binds_channel, &settings).map_err(socket.failure("postgres"))?.map_err(|cause| Error::io(format!("postgres: {cause}")))
    }

    fn run_postgres(socket: Numbered, sql: Str, parameters: List, most_rows: Index) -> Result<Dict> {
        send_query(&socket, &sql, &Cell::list(parameters)?).map_err(socket.failure("postgres"))?;
        next_batch(&socket, Shape::default(), most_rows)
    }

    fn read_on_postgres(socket: Numbered, shape: Handle<Shape>, most_rows: Index) -> Result<Dict> {
        next_batch(&socket, Shape::clone(&shape), most_rows)
    }
}
