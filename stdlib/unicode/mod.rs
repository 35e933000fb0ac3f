//! Unicode's normal forms.

use gebc_runtime::{Error, Result, Str, natives};
use unicode_normalization::{UnicodeNormalization, is_nfc, is_nfd, is_nfkc, is_nfkd};

fn unknown(form: &str) -> Error {
    Error::runtime(format!("unknown normalization form {form:?}; use NFC, NFD, NFKC or NFKD"))
}

natives! { "unicode";
    fn normalize(text: Str, form: Str) -> Result<String> {
        let characters = text.chars();
        match form.as_str() {
            "NFC" => Ok(characters.nfc().collect()),
            "NFD" => Ok(characters.nfd().collect()),
            "NFKC" => Ok(characters.nfkc().collect()),
            "NFKD" => Ok(characters.nfkd().collect()),
            other => Err(unknown(other)),
        }
    }

    fn is_normalized(text: Str, form: Str) -> Result<bool> {
        match form.as_str() {
            "NFC" => Ok(is_nfc(&text)),
            "NFD" => Ok(is_nfd(&text)),
            "NFKC" => Ok(is_nfkc(&text)),
            "NFKD" => Ok(is_nfkd(&text)),
            other => Err(unknown(other)),
        }
    }
}
