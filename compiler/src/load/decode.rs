//! Bytes, as editors save them, to text.

/// Why a file is not text, with as much of it as could be read.
pub struct Undecodable {
    pub text: String,
    /// The place of the fault in `text`.
    pub offset: usize,
    pub message: String,
}

pub fn decode(mut bytes: Vec<u8>) -> Result<String, Undecodable> {
    let text = match bytes[..] {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
            return Err(Undecodable { text: String::new(), offset: 0, message: "this file is saved as UTF-32".into() });
        }
        [0xFF, 0xFE, ..] => utf16(&bytes[2..], u16::from_le_bytes)?,
        [0xFE, 0xFF, ..] => utf16(&bytes[2..], u16::from_be_bytes)?,
        // No source begins with a NUL beside a letter, so this is UTF-16 without its mark.
        [1..=127, 0, ..] => utf16(&bytes, u16::from_le_bytes)?,
        [0, 1..=127, ..] => utf16(&bytes, u16::from_be_bytes)?,
        _ => {
            while bytes.starts_with("\u{FEFF}".as_bytes()) {
                bytes.drain(..3);
            }
            utf8(bytes)?
        }
    };
    // Old Macs end lines with CR alone, which would make the rest of the file one comment.
    Ok(if text.contains('\n') { text } else { text.replace('\r', "\n") })
}

fn utf8(bytes: Vec<u8>) -> Result<String, Undecodable> {
    String::from_utf8(bytes).map_err(|error| {
        let offset = error.utf8_error().valid_up_to();
        let message =
            format!("this file is not UTF-8: the byte 0x{:02X} is no character there", error.as_bytes()[offset]);
        Undecodable { text: String::from_utf8_lossy(error.as_bytes()).into_owned(), offset, message }
    })
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, Undecodable> {
    let broken =
        |text: String| Undecodable { offset: text.len(), text, message: "this UTF-16 file is damaged here".into() };
    let (pairs, rest) = bytes.as_chunks();
    let mut text = String::with_capacity(pairs.len());
    for character in char::decode_utf16(pairs.iter().map(|&pair| unit(pair))) {
        match character {
            Ok(character) => text.push(character),
            Err(_) => return Err(broken(text)),
        }
    }
    if rest.is_empty() { Ok(text) } else { Err(broken(text)) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_unicode_form_gives_the_same_text() {
        let text = "let é = \"😀\";\n";
        let marked = format!("\u{FEFF}{text}");
        let little = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big = |text: &str| text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        let old_mac = text.replace('\n', "\r").into_bytes();
        for bytes in [marked.clone().into_bytes(), little(&marked), big(&marked), little(text), big(text), old_mac] {
            assert_eq!(decode(bytes).ok().as_deref(), Some(text));
        }
    }

    #[test]
    fn a_legacy_code_page_is_refused_at_its_first_byte() {
        assert_eq!(decode(b"# caf\xE9\n".to_vec()).err().map(|fault| fault.offset), Some(5));
    }
}
