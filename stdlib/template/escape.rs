//! How a value is written in each kind of place.

use super::place::{Content, Markup, Place, Script};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

/// Stands in for a value that no escape would make safe.
const REFUSED: &str = "ZgotmplZ";

const IN_QUERY: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

fn escaped(text: &str, escape: impl Fn(char) -> Option<String>) -> String {
    text.chars().map(|character| escape(character).unwrap_or_else(|| character.into())).collect()
}

fn html(text: &str, is_unquoted: bool) -> String {
    escaped(text, |character| match character {
        '<' => Some("&lt;".into()),
        '>' => Some("&gt;".into()),
        '&' => Some("&amp;".into()),
        '\0' => Some("\u{fffd}".into()),
        '"' | '\'' | '+' => Some(format!("&#{};", u32::from(character))),
        ..=' ' | '=' | '`' if is_unquoted => Some(format!("&#{};", u32::from(character))),
        _ => None,
    })
}

fn script(text: &str, special: &str) -> String {
    escaped(text, |character| {
        let is_special = character < ' ' || "<>&'`\u{2028}\u{2029}".contains(character) || special.contains(character);
        is_special.then(|| format!("\\u{:04x}", u32::from(character)))
    })
}

fn url(text: &str) -> String {
    escaped(text, |character| {
        (!"!#$%&*+,/:;=?@[]".contains(character))
            .then(|| utf8_percent_encode(&character.to_string(), IN_QUERY).to_string())
    })
}

fn has_safe_scheme(text: &str) -> bool {
    let scheme = text.split_once(':').map(|(scheme, _)| scheme).filter(|scheme| !scheme.contains('/'));
    scheme.is_none_or(|scheme| ["http", "https", "mailto"].iter().any(|safe| safe.eq_ignore_ascii_case(scheme)))
}

fn for_content(content: Content, text: &str, as_json: &str) -> Result<String, &'static str> {
    Ok(match content {
        Content::Plain => text.to_owned(),
        Content::Document => html(text, true),
        Content::UrlStart if !has_safe_scheme(text) => format!("#{REFUSED}"),
        Content::UrlStart | Content::UrlPath => url(text),
        Content::UrlQuery => escaped(text, |character| {
            let encoded = utf8_percent_encode(&character.to_string(), IN_QUERY).to_string();
            encoded.starts_with('%').then(|| encoded.to_lowercase())
        }),
        // The spaces keep a number or a word apart from the code around it.
        Content::Script(Script::Code) if as_json.ends_with(char::is_alphanumeric) => format!(" {as_json} "),
        Content::Script(Script::Code) => script(as_json, "$/"),
        Content::Script(Script::Quoted('/')) if text.is_empty() => "(?:)".to_owned(),
        Content::Script(Script::Quoted('/')) => script(text, "\"\\/+$(){}[]*-.?^|"),
        Content::Script(Script::Quoted('`')) => script(text, "\"\\/+$(){}[]=;"),
        Content::Script(Script::Quoted(_)) => script(text, "\"\\/+"),
        Content::Script(Script::Escaped(_)) => return Err("a value cannot follow a backslash in a script"),
        Content::Script(Script::LineComment | Script::BlockComment) => String::new(),
        Content::Style
            if text.chars().all(|character| character.is_alphanumeric() || " #%.,-+_!".contains(character)) =>
        {
            text.to_owned()
        }
        Content::Style => REFUSED.to_owned(),
    })
}

pub fn for_place(place: &Place, text: &str, as_json: &str) -> Result<String, &'static str> {
    let content = || for_content(place.content, text, as_json);
    Ok(match place.markup {
        Markup::Text => html(text, false),
        Markup::Comment => String::new(),
        Markup::Raw if place.content == Content::Plain => html(text, false),
        Markup::Raw => content()?,
        Markup::Value(quote) => html(&content()?, quote.is_none()),
        // An empty value would make the next attribute this one's value.
        Markup::BeforeValue if text.is_empty() && !matches!(place.content, Content::Script(_)) => REFUSED.to_owned(),
        Markup::BeforeValue => html(&content()?, true),
        Markup::InTag | Markup::AfterName if is_harmless_name(text) => text.to_owned(),
        Markup::TagName if !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit()) => text.to_owned(),
        Markup::TagName | Markup::InTag | Markup::AttributeName | Markup::AfterName => REFUSED.to_owned(),
    })
}

/// Such as `checked`: an attribute that holds no script, style or link.
fn is_harmless_name(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_lowercase()) && super::place::content_of_attribute(text) == Content::Plain
}
