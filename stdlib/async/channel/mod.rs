//! Sending and receiving on one channel.

use gebc_runtime::task::{Case, Channel, select};
use gebc_runtime::{Error, Handle, Result, Value, natives};

natives! { "async.channel";
    fn new_queue(buffer: i64) -> Result<Handle<Channel>> {
        let capacity = usize::try_from(buffer).map_err(|_| Error::runtime("Channel buffer must not be negative"))?;
        Ok(Handle::light(Channel::new(capacity)))
    }

    fn send_value(channel: Handle<Channel>, value: Value, may_wait: bool) -> Result<bool> {
        Ok(select(&[Case { channel: &channel, sent: Some(value) }], may_wait)?.is_some())
    }

    fn receive_value(channel: Handle<Channel>, may_wait: bool, fallback: Value) -> Result<Value> {
        let chosen = select(&[Case { channel: &channel, sent: None }], may_wait)?;
        Ok(chosen.and_then(|(_, received)| received).unwrap_or(fallback))
    }

    fn close_queue(channel: Handle<Channel>) -> Result<()> { channel.close() }
    fn queue_is_closed(channel: Handle<Channel>) -> bool { channel.is_closed() }
}
