//! The three kinds of layout, each rewritten to the `%` codes that `jiff` reads.

use gebc_runtime::{Error, Result};

#[derive(Clone, Copy)]
pub enum Use<'a> {
    Writing,
    Reading(&'a str),
}

/// The parts of the example moment, with each one before any that it starts with.
#[rustfmt::skip]
const EXAMPLE_PARTS: [(&str, &str); 26] = [
    ("January", "%B"), ("Jan", "%b"), ("Monday", "%A"), ("Mon", "%a"), ("MST", "%Z"), ("2006", "%Y"), ("002", "%j"),
    ("01", "%m"), ("02", "%d"), ("03", "%I"), ("04", "%M"), ("05", "%S"), ("06", "%y"), ("15", "%H"), ("_2", "%e"),
    ("1", "%-m"), ("2", "%-d"), ("3", "%-I"), ("4", "%-M"), ("5", "%-S"), ("PM", "%p"), ("pm", "%P"),
    ("Z07:00", "%:z"), ("Z0700", "%z"), ("-07:00", "%:z"), ("-0700", "%z"),
];

fn from_example(layout: &str, purpose: Use, is_utc: bool) -> String {
    let (mut codes, mut rest) = (String::new(), layout);
    while let Some(first) = rest.chars().next() {
        let Some((part, code)) =
            EXAMPLE_PARTS.iter().find(|(part, _)| rest.starts_with(part) && !rest.starts_with("_2006"))
        else {
            codes.push(first);
            rest = &rest[first.len_utf8()..];
            continue;
        };
        codes.push_str(if first == 'Z' && is_utc { "Z" } else { code });
        rest = &rest[part.len()..];
        // Any seconds that are read may have a fraction. A fraction that is written is always zero.
        if *code == "%S" && (matches!(purpose, Use::Reading(_)) || rest.starts_with(".9")) {
            let digits = rest
                .strip_prefix('.')
                .map_or(0, |after| after.bytes().take_while(|digit| b"09".contains(digit)).count());
            rest = &rest[digits + digits.min(1)..];
            codes.push_str("%.f");
        }
    }
    codes
}

fn check_codes(layout: &str) -> Result<()> {
    let mut characters = layout.chars();
    while characters.any(|character| character == '%') {
        if !characters.next().is_some_and(|code| "YymdHIMSpAaBbjzZeFT%".contains(code)) {
            return Err(Error::runtime(format!("unsupported % code in the layout {layout:?}")));
        }
    }
    Ok(())
}

pub fn codes(layout: &str, purpose: Use, is_utc: bool) -> Result<String> {
    let layout = match layout {
        "iso" => "2006-01-02T15:04:05Z07:00",
        "date" => "2006-01-02",
        "time" => "15:04:05",
        "datetime" => "2006-01-02 15:04:05",
        "http" => "Mon, 02 Jan 2006 15:04:05 GMT",
        other => other,
    };
    let codes = if layout.contains('%') {
        check_codes(layout).map(|()| layout.to_owned())?
    } else {
        from_example(layout, purpose, is_utc)
    };
    // Other abbreviations of zones are ambiguous, so only these two are read.
    Ok(match purpose {
        Use::Reading(text) => codes.replace("%Z", if text.contains("GMT") { "GMT" } else { "UTC" }),
        Use::Writing => codes,
    })
}
