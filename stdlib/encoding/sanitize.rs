//! Untrusted HTML, written again from its tokens. Nothing is copied through, so all text comes out escaped.

use super::escape_html;
use html5gum::{DefaultEmitter, StartTag, Token, Tokenizer};

const ALLOWED: &str = "a abbr acronym article aside b bdi bdo blockquote br caption cite code col colgroup dd del \
    details dfn div dl dt em figcaption figure h1 h2 h3 h4 h5 h6 hgroup hr i img ins kbd li mark ol p pre q rp rt ruby \
    s samp section small span strike strong sub summary sup table tbody td tfoot th thead time tr tt u ul var wbr";
const VOID: &str = "br col hr img wbr";
/// These go with all that they hold. Of other tags that are not allowed, the content stays.
const HIDDEN: &str = "frameset iframe noembed noframes noscript object script style template title";

fn is_among(names: &str, name: &str) -> bool {
    names.split(' ').any(|known| known == name)
}

/// A relative URL, or one with a scheme that runs nothing.
fn is_harmless_url(url: &str) -> bool {
    let start = url.trim_ascii().split(['/', '?', '#']).next().unwrap_or_default();
    start.split_once(':').is_none_or(|(scheme, _)| is_among("http https mailto", &scheme.to_ascii_lowercase()))
}

fn admits(tag: &str, attribute: &str, value: &str) -> bool {
    match (tag, attribute) {
        (_, "title" | "lang" | "dir") | ("img", "alt") | ("time" | "del" | "ins", "datetime") => true,
        ("a", "href") | ("img", "src") | ("blockquote" | "q" | "del" | "ins", "cite") => is_harmless_url(value),
        ("img", "width" | "height") | ("td" | "th", "colspan" | "rowspan") | ("ol", "start") => {
            value.trim_end_matches('%').parse::<u32>().is_ok()
        }
        ("td" | "th", "align") => is_among("left center right", value),
        _ => false,
    }
}

/// `None` for a link or an image that is left without its URL.
fn opening(name: &str, tag: &StartTag<()>) -> Option<String> {
    let (mut written, mut has_url) = (format!("<{name}"), false);
    for (attribute, value) in &tag.attributes {
        let (attribute, value) = (String::from_utf8_lossy(attribute), String::from_utf8_lossy(value));
        if admits(name, &attribute, &value) {
            has_url |= is_among("href src", &attribute);
            written += &format!(" {attribute}=\"{}\"", escape_html(&value));
        }
    }
    let end = match name {
        "a" => " rel=\"nofollow\">",
        _ if tag.self_closing && is_among(VOID, name) => "/>",
        _ => ">",
    };
    (has_url || !is_among("a img", name)).then(|| written + end)
}

pub fn sanitize(html: &str) -> String {
    let mut emitter = DefaultEmitter::default();
    emitter.naively_switch_states(true);
    let (mut out, mut hidden_by) = (String::new(), None);
    // An end tag is kept only where one of its kind is open, so that it cannot close the page's own elements.
    let mut open = std::collections::BTreeMap::<String, usize>::new();
    for token in Tokenizer::new_with_emitter(html, emitter).flatten() {
        match token {
            Token::EndTag(tag) if hidden_by.as_ref() == Some(&tag.name) => hidden_by = None,
            _ if hidden_by.is_some() => {}
            Token::String(text) => out += &escape_html(&String::from_utf8_lossy(&text)),
            Token::StartTag(tag) => {
                let name = String::from_utf8_lossy(&tag.name).into_owned();
                if is_among(HIDDEN, &name) {
                    hidden_by = Some(tag.name);
                } else if let Some(written) = is_among(ALLOWED, &name).then(|| opening(&name, &tag)).flatten() {
                    out += &written;
                    if !is_among(VOID, &name) {
                        *open.entry(name).or_default() += 1;
                    }
                }
            }
            Token::EndTag(tag) => {
                let name = String::from_utf8_lossy(&tag.name);
                if let Some(count) = open.get_mut(&*name).filter(|count| **count > 0) {
                    *count -= 1;
                    out += &format!("</{name}>");
                }
            }
            Token::Comment(_) | Token::Doctype(_) | Token::Error(_) => {}
        }
    }
    out
}
