//! Unique ids.

use crate::convert::failed;
use crate::secrets::entropy;
use crate::time::since_epoch;
use gebc_runtime::{Bytes, Result, Str, lock, natives};
use sha1::Digest;
use std::sync::Mutex;
use uuid::{Builder, Uuid};

/// Ticks of 100 ns from the start of the Gregorian calendar to 1970.
const GREGORIAN_TICKS: u64 = 0x01b2_1dd2_1381_4000;

fn parsed(text: &str) -> Result<Uuid> {
    Uuid::parse_str(text).map_err(failed("invalid UUID"))
}

fn name_digest<D: Digest>(namespace: &str, name: &str) -> Result<[u8; 16]> {
    let digest = D::new().chain_update(parsed(namespace)?.as_bytes()).chain_update(name).finalize();
    Ok(std::array::from_fn(|index| digest[index]))
}

/// The time in 4096ths of a millisecond, made greater than it was at the last call.
fn rising_time() -> u64 {
    static LAST: Mutex<u64> = Mutex::new(0);
    let mut last = lock(&LAST);
    *last = (*last + 1).max((since_epoch().as_nanos() * 4096 / 1_000_000) as u64);
    *last
}

natives! { "uuid";
    fn v1() -> Result<String> {
        let (counter, mut node) = (u16::from_ne_bytes(entropy()?), entropy::<6>()?);
        // The multicast bit marks a node that is no real network address.
        node[0] |= 1;
        let ticks = GREGORIAN_TICKS + (since_epoch().as_nanos() / 100) as u64;
        Ok(Builder::from_gregorian_timestamp(ticks, counter, &node).into_uuid().to_string())
    }

    fn v3(namespace: Str, name: Str) -> Result<String> {
        Ok(Builder::from_md5_bytes(name_digest::<md5::Md5>(&namespace, &name)?).into_uuid().to_string())
    }

    fn v4() -> Result<String> { Ok(Builder::from_random_bytes(entropy()?).into_uuid().to_string()) }

    fn v5(namespace: Str, name: Str) -> Result<String> {
        Ok(Builder::from_sha1_bytes(name_digest::<sha1::Sha1>(&namespace, &name)?).into_uuid().to_string())
    }

    fn v7() -> Result<String> {
        let (time, mut tail) = (rising_time(), entropy::<10>()?);
        tail[..2].copy_from_slice(&(time as u16 & 0xfff).to_be_bytes());
        Ok(Builder::from_unix_timestamp_millis(time >> 12, &tail).into_uuid().to_string())
    }

    fn ulid() -> Result<String> {
        let bits = since_epoch().as_millis() << 80 | u128::from_ne_bytes(entropy()?) >> 48;
        Ok((0..26).rev().map(|place| char::from(b"0123456789ABCDEFGHJKMNPQRSTVWXYZ"[(bits >> (5 * place)) as usize & 31])).collect())
    }

    fn is_valid(text: Str) -> bool { parsed(&text).is_ok() }
    fn to_bytes(text: Str) -> Result<Bytes> { Ok(Bytes::new(parsed(&text)?.as_bytes())) }
    fn from_bytes(data: Bytes) -> Result<String> { Ok(Uuid::from_slice(&data).map_err(failed("invalid UUID"))?.to_string()) }
}
