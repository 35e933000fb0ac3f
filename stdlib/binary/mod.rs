//! Values packed into bytes by a format such as `>IH4s`.

use crate::convert::{Data, Real};
use gebc_runtime::abi::MAX_LENGTH;
use gebc_runtime::{Bytes, Error, Int, List, Result, Str, Value, natives};

/// A run of fields of one kind. `s` and `x` make a single field, as wide as their count.
struct Run {
    code: char,
    width: usize,
    count: usize,
}

struct Format {
    is_big_endian: bool,
    runs: Vec<Run>,
    size: usize,
}

impl Format {
    fn parse(text: &str) -> Result<Format> {
        let mut format = Format { is_big_endian: !text.starts_with(['<', '=']), runs: Vec::new(), size: 0 };
        let mut count: Option<usize> = None;
        for code in text.strip_prefix(['<', '>', '!', '=']).unwrap_or(text).chars().filter(|&code| code != ' ') {
            if let Some(digit) = code.to_digit(10) {
                count = Some((count.unwrap_or(0) * 10 + digit as usize).min(1 << 32));
                continue;
            }
            let count = count.take().unwrap_or(1);
            let (width, count) = match code {
                'b' | 'B' => (1, count),
                'h' | 'H' => (2, count),
                'i' | 'I' | 'f' => (4, count),
                'q' | 'Q' | 'd' => (8, count),
                's' | 'x' => (count, 1),
                _ => return Err(Error::runtime(format!("binary: unknown format code {code:?}"))),
            };
            format.size += width * count;
            format.runs.push(Run { code, width, count });
        }
        if count.is_some() || format.size > MAX_LENGTH as usize {
            return Err(Error::runtime(format!(
                "binary: the format {text:?} ends in a count, or takes more than 2 GiB"
            )));
        }
        Ok(format)
    }

    fn fields(&self) -> impl Iterator<Item = &Run> {
        self.runs.iter().flat_map(|run| std::iter::repeat_n(run, run.count))
    }
}

fn bits_of(value: Value, field: &Run) -> Result<u64> {
    match field.code {
        'f' => return Ok((value.to::<Real>()?.0 as f32).to_bits().into()),
        'd' => return Ok(value.to::<Real>()?.0.to_bits()),
        _ => {}
    }
    let span = 1i128 << (8 * field.width);
    let least = if field.code.is_lowercase() { -span / 2 } else { 0 };
    match value.to::<Int>()?.to_rug().to_i128() {
        Some(number) if (least..least + span).contains(&number) => Ok(number as u64),
        _ => Err(Error::runtime(format!("binary.pack: {} is out of range for {:?}", value.inspect()?, field.code))),
    }
}

fn value_of(bits: u64, field: &Run) -> Value {
    let spare = 64 - 8 * field.width;
    match field.code {
        'f' => f64::from(f32::from_bits(bits as u32)).into(),
        'd' => f64::from_bits(bits).into(),
        code if code.is_lowercase() => ((bits << spare) as i64 >> spare).into(),
        _ => bits.into(),
    }
}

natives! { "binary";
    fn size(format: Str) -> Result<usize> { Ok(Format::parse(&format)?.size) }

    fn pack(format: Str, values: List) -> Result<Bytes> {
        let format = Format::parse(&format)?;
        let wanted: usize = format.runs.iter().filter(|run| run.code != 'x').map(|run| run.count).sum();
        if wanted != values.len() {
            return Err(Error::runtime(format!("binary.pack: the format takes {wanted} values, got {}", values.len())));
        }
        let (mut out, mut values) = (Vec::new(), values.iter());
        for field in format.fields() {
            let start = out.len();
            let mut value = || Value::from(values.next());
            match field.code {
                'x' => {}
                's' => out.extend_from_slice(&value().to::<Data>()?),
                _ if format.is_big_endian => out.extend_from_slice(&bits_of(value(), field)?.to_be_bytes()[8 - field.width..]),
                _ => out.extend_from_slice(&bits_of(value(), field)?.to_le_bytes()),
            }
            out.resize(start + field.width, 0);
        }
        Bytes::try_new(&out)
    }

    fn unpack(format: Str, data: Bytes) -> Result<List> {
        let format = Format::parse(&format)?;
        if data.len() < format.size {
            return Err(Error::runtime(format!("binary.unpack: the format takes {} bytes, got {}", format.size, data.len())));
        }
        let (values, mut offset) = (List::new(), 0);
        for field in format.fields() {
            let part = &data[offset..offset + field.width];
            offset += field.width;
            let shift_in = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
            match field.code {
                'x' => {}
                's' => values.push(part)?,
                _ if format.is_big_endian => values.push(value_of(part.iter().fold(0, shift_in), field))?,
                _ => values.push(value_of(part.iter().rfold(0, shift_in), field))?,
            }
        }
        Ok(values)
    }
}
