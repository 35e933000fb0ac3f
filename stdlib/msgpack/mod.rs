//! MessagePack, without extension types.

use crate::convert::failed;
use crate::serde::check_depth;
use crate::serde::plain::unsupported;
use gebc_runtime::{Bytes, Dict, Error, Int, List, Result, Str, Value, View, natives};
use rmp::{Marker, decode, encode};

fn write(out: &mut Vec<u8>, value: Value, depth: usize) -> Result<()> {
    let refused = failed("msgpack");
    match value.view() {
        View::Null => encode::write_nil(out)?,
        View::Bool(truth) => encode::write_bool(out, truth)?,
        View::Int(number) => {
            let written = match (number.to_i64(), number.to_rug().to_u64()) {
                (Some(signed), _) => encode::write_sint(out, signed),
                (_, Some(unsigned)) => encode::write_uint(out, unsigned),
                _ => return Err(Error::runtime("msgpack: the int does not fit in 64 bits")),
            };
            written.map_err(refused)?;
        }
        View::Float(number) => encode::write_f64(out, number).map_err(refused)?,
        View::Decimal(number) => {
            let mut exact = String::new();
            crate::serde::plain::write_decimal(&mut exact, number)?;
            let shown = value.display()?;
            encode::write_str(out, if exact.len() > shown.len() { &exact } else { &shown }).map_err(refused)?;
        }
        View::Str(text) => encode::write_str(out, &text).map_err(refused)?,
        View::Bytes(data) => encode::write_bin(out, &data).map_err(refused)?,
        View::List(items) => {
            check_depth(depth)?;
            encode::write_array_len(out, items.len() as u32).map_err(refused)?;
            items.iter().try_for_each(|item| write(out, item, depth + 1))?;
        }
        View::Dict(entries) => {
            check_depth(depth)?;
            encode::write_map_len(out, entries.len() as u32).map_err(refused)?;
            entries.iter().flat_map(|(key, item)| [key, item]).try_for_each(|part| write(out, part, depth + 1))?;
        }
        _ => return Err(unsupported(value)),
    }
    Ok(())
}

fn malformed<E>(_: E) -> Error {
    Error::runtime("msgpack: the data is malformed or cut short")
}

fn read(rest: &mut &[u8], depth: usize) -> Result<Value> {
    use Marker::*;
    Ok(match Marker::from_u8(*rest.first().ok_or(()).map_err(malformed)?) {
        Null => decode::read_nil(rest).map_err(malformed)?.into(),
        True | False => decode::read_bool(rest).map_err(malformed)?.into(),
        FixPos(_) | FixNeg(_) | U8 | U16 | U32 | U64 | I8 | I16 | I32 | I64 => {
            Int::from_i128(decode::read_int(rest).map_err(malformed)?).into()
        }
        F32 => f64::from(decode::read_f32(rest).map_err(malformed)?).into(),
        F64 => decode::read_f64(rest).map_err(malformed)?.into(),
        FixStr(_) | Str8 | Str16 | Str32 => {
            let size = decode::read_str_len(rest).map_err(malformed)? as usize;
            let data = rest.split_off(..size).ok_or(()).map_err(malformed)?;
            Str::try_new(std::str::from_utf8(data).map_err(failed("msgpack"))?)?.into()
        }
        Bin8 | Bin16 | Bin32 => {
            let size = decode::read_bin_len(rest).map_err(malformed)? as usize;
            rest.split_off(..size).ok_or(()).map_err(malformed)?.into()
        }
        FixArray(_) | Array16 | Array32 => {
            check_depth(depth)?;
            let items = List::new();
            (0..decode::read_array_len(rest).map_err(malformed)?)
                .try_for_each(|_| items.push(read(rest, depth + 1)?))?;
            items.into()
        }
        FixMap(_) | Map16 | Map32 => {
            check_depth(depth)?;
            let entries = Dict::new();
            for _ in 0..decode::read_map_len(rest).map_err(malformed)? {
                entries.insert(read(rest, depth + 1)?, read(rest, depth + 1)?)?;
            }
            entries.into()
        }
        _ => return Err(Error::runtime("msgpack: extension and reserved types are not supported")),
    })
}

natives! { "msgpack";
    fn pack as "encode"(value: Value) -> Result<Bytes> {
        let mut out = Vec::new();
        write(&mut out, value, 1)?;
        Bytes::try_new(&out)
    }

    fn unpack as "decode"(data: Bytes) -> Result<Value> {
        let mut rest = data.as_slice();
        let value = read(&mut rest, 1)?;
        if rest.is_empty() { Ok(value) } else { Err(Error::runtime(format!("msgpack: {} trailing bytes", rest.len()))) }
    }
}
