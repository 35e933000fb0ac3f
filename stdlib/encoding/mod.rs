//! Base32, Base58, and escapes for URLs and HTML.

mod sanitize;

use crate::convert::{Data, failed};
use data_encoding::{BASE32, BASE32_NOPAD};
use gebc_runtime::{Error, Result, Str, natives};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~').remove(b' ');

fn escape_html(text: &str) -> String {
    html_escape::encode_text(text).replace('"', "&#34;").replace('\'', "&#39;")
}

natives! { "encoding";
    fn base32_encode(data: Data) -> String { BASE32.encode(&data) }
    fn base32_decode(text: Str) -> Result<Vec<u8>> {
        BASE32_NOPAD.decode(text.trim_end_matches('=').as_bytes()).map_err(failed("illegal base32 data"))
    }

    fn base58_encode(data: Data) -> String { bs58::encode(&*data).into_string() }
    fn base58_decode(text: Str) -> Result<Vec<u8>> { bs58::decode(text.as_str()).into_vec().map_err(failed("illegal base58 data")) }
    fn url_encode(text: Str) -> String { utf8_percent_encode(&text, RESERVED).to_string().replace(' ', "+") }

    fn url_decode(text: Str) -> Result<String> {
        let is_escape = |after: &str| after.bytes().take(2).filter(u8::is_ascii_hexdigit).count() == 2;
        if !text.split('%').skip(1).all(is_escape) {
            return Err(Error::runtime("invalid URL escape: % needs two hex digits"));
        }
        Ok(percent_decode_str(&text.replace('+', " ")).decode_utf8().map_err(failed("invalid URL escape"))?.into_owned())
    }

    fn html_escape(text: Str) -> String { escape_html(&text) }
    fn sanitize_html(html: Str) -> Result<Str> { Str::try_new(&sanitize::sanitize(&html)) }
    fn html_unescape(text: Str) -> String { html_escape::decode_html_entities(&*text).into_owned() }
}
