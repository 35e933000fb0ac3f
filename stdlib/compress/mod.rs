//! The gzip format.

use crate::convert::{Data, failed};
use flate2::Compression;
use flate2::read::MultiGzDecoder;
use flate2::write::GzEncoder;
use gebc_runtime::{Bytes, Result, blocking, natives};
use std::io::{self, Read, Write};

/// The most that one call unpacks, since a small input can stand for a vast output.
pub const MAX_UNPACKED: u64 = 1 << 30;

/// Reads to the end, and takes what it read out of `allowance`.
pub fn read_within(source: impl Read, allowance: &mut u64) -> io::Result<Vec<u8>> {
    let mut data = Vec::new();
    source.take(*allowance + 1).read_to_end(&mut data)?;
    *allowance =
        allowance.checked_sub(data.len() as u64).ok_or_else(|| io::Error::other("it unpacks to more than 1 GiB"))?;
    Ok(data)
}

natives! { "compress";
    fn gzip(data: Data) -> Result<Bytes> {
        let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
        Bytes::try_new(&blocking(|| encoder.write_all(&data).and_then(|()| encoder.finish()))?)
    }

    fn gunzip(packed: Bytes) -> Result<Bytes> {
        let decoder = MultiGzDecoder::new(packed.as_slice());
        Bytes::try_new(&blocking(|| read_within(decoder, &mut { MAX_UNPACKED })).map_err(failed("compress.gunzip"))?)
    }
}
