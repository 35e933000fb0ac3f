//! The bodies of requests and responses, on their way out and in.

use super::transfer::cause_of;
use bytes::Bytes;
use hyper::body::{Body, Frame, Incoming, SizeHint};
use std::io::{self, ErrorKind};
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use tokio::sync::mpsc;

/// Takes one piece at a time. An empty piece ends the body; without one, the message is cut off.
pub type Feed = mpsc::Sender<Bytes>;

pub enum Outgoing {
    Whole(Bytes),
    Fed { pieces: mpsc::Receiver<Bytes>, length: Option<u64> },
}

impl Outgoing {
    pub fn fed(length: Option<u64>) -> (Feed, Outgoing) {
        let (feed, pieces) = mpsc::channel(1);
        (feed, Outgoing::Fed { pieces, length })
    }
}

impl Body for Outgoing {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(self: Pin<&mut Self>, context: &mut Context) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        let piece = match self.get_mut() {
            Outgoing::Whole(data) => std::mem::take(data),
            Outgoing::Fed { pieces, .. } => {
                ready!(pieces.poll_recv(context)).ok_or(ErrorKind::ConnectionAborted).map_err(io::Error::from)?
            }
        };
        Poll::Ready((!piece.is_empty()).then(|| Ok(Frame::data(piece))))
    }

    fn is_end_stream(&self) -> bool {
        matches!(self, Outgoing::Whole(data) if data.is_empty())
    }

    fn size_hint(&self) -> SizeHint {
        match self {
            Outgoing::Whole(data) => SizeHint::with_exact(data.len() as u64),
            Outgoing::Fed { length, .. } => length.map(SizeHint::with_exact).unwrap_or_default(),
        }
    }
}

/// The next piece, or `None` at the end. Trailers are passed over.
pub fn poll_piece(body: &mut Incoming, context: &mut Context) -> Poll<io::Result<Option<Bytes>>> {
    while let Some(frame) = ready!(Pin::new(&mut *body).poll_frame(context)) {
        if let Ok(piece) = frame.map_err(cause_of)?.into_data() {
            return Poll::Ready(Ok(Some(piece)));
        }
    }
    Poll::Ready(Ok(None))
}
