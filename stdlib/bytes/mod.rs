//! Making bytes values, and their methods.

use crate::convert::failed;
use data_encoding::{BASE64, BASE64URL_NOPAD, HEXLOWER, HEXLOWER_PERMISSIVE};
use gebc_runtime::{Bytes, Error, List, Result, Str, Value, View, natives};

/// Line ends are skipped, since mail and PEM wrap Base64.
pub fn decode_base64(text: &str) -> Result<Vec<u8>> {
    BASE64.decode(text.replace(['\r', '\n'], "").as_bytes()).map_err(failed("illegal base64 data"))
}

fn decode_hex(text: &str) -> Result<Vec<u8>> {
    if let Some(wrong) = text.chars().find(|digit| !digit.is_ascii_hexdigit()) {
        return Err(Error::runtime(format!("invalid byte {wrong:?} in hex text")));
    }
    HEXLOWER_PERMISSIVE.decode(text.as_bytes()).map_err(|_| Error::runtime("odd length hex string"))
}

natives! { "bytes";
    fn from_hex(text: Str) -> Result<Vec<u8>> { decode_hex(&text) }
    fn from_base64(text: Str) -> Result<Vec<u8>> { decode_base64(&text) }

    fn from_base64_url(text: Str) -> Result<Vec<u8>> {
        BASE64URL_NOPAD.decode(text.trim_end_matches('=').as_bytes()).map_err(failed("illegal base64 data"))
    }

    fn from_list(values: List) -> Result<Vec<u8>> {
        let byte = |value: Value| {
            let number = value.to::<i64>()?;
            u8::try_from(number).map_err(|_| Error::runtime(format!("bytes.fromList: {number} is out of range 0-255")))
        };
        values.iter().map(byte).collect()
    }

    fn concat(arguments: List) -> Result<Bytes> {
        let parts = match arguments.get(0).map(Value::view) {
            Some(View::List(parts)) if arguments.len() == 1 => parts,
            _ => arguments,
        };
        let mut joined = Vec::new();
        for part in parts.iter() {
            joined.extend_from_slice(&part.to::<Bytes>()?);
        }
        Bytes::try_new(&joined)
    }
}

natives! { "core.bytes";
    fn to_list(data: Bytes) -> List { data.iter().map(|&byte| u32::from(byte)).collect() }
    fn to_string(data: Bytes) -> Result<Str> { data.to_str().ok_or_else(|| Error::runtime("bytes.toString data is not valid UTF-8")) }
    fn to_hex(data: Bytes) -> Result<Str> { Str::try_new(&HEXLOWER.encode(&data)) }
    fn to_base64(data: Bytes) -> Result<Str> { Str::try_new(&BASE64.encode(&data)) }
    fn to_base64_url(data: Bytes) -> Result<Str> { Str::try_new(&BASE64URL_NOPAD.encode(&data)) }
}

natives! { "core";
    fn digest_bytes(digest: Str) -> Result<Vec<u8>> {
        decode_hex(&digest).map_err(|_| Error::runtime("the string is not a digest in hex; convert other text with `as bytes` first"))
    }
}
