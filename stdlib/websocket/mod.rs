//! WebSocket messages over an upgraded connection.

use crate::convert::Data;
use gebc_runtime::socket::Numbered;
use gebc_runtime::task::Turns;
use gebc_runtime::{Bytes, Error, Handle, Result, Str, Value, lock, natives};
use std::io::{self, BufRead, ErrorKind, Read, Write};
use std::sync::Mutex;
use tungstenite::Message;
use tungstenite::protocol::{Role, WebSocketContext};

/// The protocol runs over memory, so that its lock is never held while a task waits.
struct Buffers<'a> {
    input: &'a [u8],
    output: Vec<u8>,
}

impl Read for Buffers<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.input.is_empty() { Err(ErrorKind::WouldBlock.into()) } else { self.input.read(buffer) }
    }
}

impl Write for Buffers<'_> {
    fn write(&mut self, data: &[u8]) -> io::Result<usize> {
        self.output.write(data)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

struct Session {
    protocol: Mutex<WebSocketContext>,
    sending: Turns<()>,
}

fn failure(error: impl std::fmt::Display) -> Error {
    Error::io(format!("websocket: {error}"))
}

impl Session {
    fn send(&self, socket: &Numbered, message: Message) -> Result<()> {
        self.sending.with(|()| {
            let mut buffers = Buffers { input: &[], output: Vec::new() };
            let mut protocol = lock(&self.protocol);
            protocol.write(&mut buffers, message).and_then(|()| protocol.flush(&mut buffers)).map_err(failure)?;
            drop(protocol);
            socket.send(&buffers.output).map_err(socket.failure("write"))
        })
    }

    fn receive(&self, socket: &Numbered) -> Result<Message> {
        socket.reading(|reader| {
            loop {
                let mut buffers = Buffers { input: reader.buffered(), output: Vec::new() };
                let mut protocol = lock(&self.protocol);
                let outcome = protocol.read(&mut buffers);
                let _ = protocol.flush(&mut buffers);
                drop(protocol);
                let (used, replies) = (reader.buffered().len() - buffers.input.len(), buffers.output);
                reader.consume(used);
                if !replies.is_empty() {
                    socket.send(&replies).map_err(socket.failure("write"))?;
                }
                match outcome {
                    Ok(Message::Close(_)) => return Err(failure("the connection is closed")),
                    Ok(message) if message.is_text() || message.is_binary() => return Ok(message),
                    Ok(_) => {}
                    Err(tungstenite::Error::Io(error)) if error.kind() == ErrorKind::WouldBlock => {
                        if reader.read_more().map_err(socket.failure("read"))? == 0 {
                            return Err(failure("the connection is closed"));
                        }
                    }
                    Err(error) => return Err(failure(error)),
                }
            }
        })
    }
}

natives! { "websocket";
    fn new_session(socket: Numbered, is_server: bool) -> Handle<Session> {
        socket.set_deadline(None);
        let config = tungstenite::protocol::WebSocketConfig::default().read_buffer_size(4096);
        let protocol = WebSocketContext::new(if is_server { Role::Server } else { Role::Client }, Some(config));
        Handle::light(Session { protocol: Mutex::new(protocol), sending: Turns::default() })
    }

    fn send_message(socket: Numbered, session: Handle<Session>, message: Value) -> Result<()> {
        session.send(&socket, match Str::from_any(message) {
            Some(text) => Message::text(text.as_str()),
            None if message.is_null() => Message::Close(None),
            None => Message::binary(message.to::<Data>()?.to_vec()),
        })
    }

    fn receive_message(socket: Numbered, session: Handle<Session>) -> Result<Bytes> { Bytes::try_new(&session.receive(&socket)?.into_data()) }
}
