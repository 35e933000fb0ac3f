//! Headers between dicts and hyper's maps.

use gebc_runtime::{Dict, Error, List, Result, Str, Value};
use http::header::{CONTENT_LENGTH, COOKIE, TRANSFER_ENCODING};
use http::{HeaderMap, HeaderName, HeaderValue};

pub const LARGEST_HEAD: usize = 64 << 10;

/// `content-type` as `Content-Type`.
pub fn canonical(name: &str) -> String {
    let mut starts_word = true;
    let recase = |letter: char| {
        let is_first = std::mem::replace(&mut starts_word, letter == '-');
        if is_first { letter.to_ascii_uppercase() } else { letter.to_ascii_lowercase() }
    };
    name.chars().map(recase).collect()
}

pub fn text(data: &[u8]) -> Str {
    Str::new(&String::from_utf8_lossy(data))
}

/// One entry for each name; repeated values are joined.
pub fn to_dict(headers: &HeaderMap) -> Result<Dict> {
    let dict = Dict::with_capacity(headers.keys_len())?;
    for (name, value) in headers {
        let (key, mut value) = (canonical(name.as_str()), text(value.as_bytes()));
        if let Some(earlier) = dict.get_str(&key).and_then(Str::from_any) {
            value = earlier.concat(Str::new(if name == COOKIE { "; " } else { "," }))?.concat(value)?;
        }
        dict.insert(key, value)?;
    }
    Ok(dict)
}

/// A list gives a line for each element. Headers that frame the body are left to hyper.
pub fn from_dict(dict: Dict) -> Result<HeaderMap> {
    let mut headers = HeaderMap::new();
    for (key, values) in dict.iter() {
        let key = key.display()?;
        let invalid = || Error::value(format!("invalid character in the HTTP header {:?}", &*key));
        let name = HeaderName::from_bytes(key.as_bytes()).map_err(|_| invalid())?;
        let mut add = |value: Value| -> Result<()> {
            let value = HeaderValue::from_bytes(value.display()?.as_bytes()).map_err(|_| invalid())?;
            if name != CONTENT_LENGTH && name != TRANSFER_ENCODING {
                headers.try_append(&name, value).map_err(|_| Error::value("too many HTTP headers"))?;
            }
            Ok(())
        };
        match List::from_any(values) {
            Some(values) => values.iter().try_for_each(add)?,
            None => add(values)?,
        }
    }
    Ok(headers)
}

pub fn guessed_type(body: &[u8]) -> &'static str {
    const PAGE_OPENINGS: [&[u8]; 8] =
        [b"<!doctype html", b"<html", b"<head", b"<body", b"<h1", b"<div", b"<p>", b"<table"];
    let start = body.trim_ascii_start();
    if PAGE_OPENINGS
        .iter()
        .any(|opening| start.get(..opening.len()).is_some_and(|start| start.eq_ignore_ascii_case(opening)))
    {
        "text/html; charset=utf-8"
    } else if body.iter().take(512).any(|byte| byte.is_ascii_control() && !byte.is_ascii_whitespace()) {
        "application/octet-stream"
    } else {
        "text/plain; charset=utf-8"
    }
}
