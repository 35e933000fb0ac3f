//! Follows HTML as a browser would read it, far enough to know what kind of text comes next.

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Markup {
    #[default]
    Text,
    Comment,
    /// After `<`, or `</`.
    TagName,
    InTag,
    AttributeName,
    AfterName,
    BeforeValue,
    /// With its quote, if it has one.
    Value(Option<char>),
    /// Inside an element that only its own end tag can end, such as `script`.
    Raw,
}

/// The language of an attribute's value or of a raw element.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Content {
    #[default]
    Plain,
    UrlStart,
    UrlPath,
    UrlQuery,
    Script(Script),
    Style,
    /// A document of its own, as in `srcdoc`.
    Document,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Script {
    Code,
    /// A string, a template literal or a regular expression, by its delimiter.
    Quoted(char),
    Escaped(char),
    LineComment,
    BlockComment,
}

#[derive(Default)]
pub struct Place {
    pub markup: Markup,
    pub content: Content,
    element: String,
    attribute: String,
}

pub fn content_of_attribute(name: &str) -> Content {
    let name = name.trim_start_matches("data-").rsplit(':').next().unwrap_or_default();
    let links = [
        "href",
        "action",
        "formaction",
        "cite",
        "data",
        "poster",
        "background",
        "manifest",
        "ping",
        "codebase",
        "icon",
    ];
    match name {
        "style" => Content::Style,
        "srcdoc" => Content::Document,
        _ if name.starts_with("on") => Content::Script(Script::Code),
        _ if links.contains(&name) || ["src", "url", "uri"].iter().any(|part| name.contains(part)) => Content::UrlStart,
        _ => Content::Plain,
    }
}

/// Whether a slash after this code opens a regular expression, rather than dividing.
fn expects_operand(code: &str) -> bool {
    let code = code.trim_end();
    let in_word = |character: char| character.is_alphanumeric() || "_$".contains(character);
    let word = &code[code.trim_end_matches(in_word).len()..];
    ["return", "typeof", "case", "in", "of", "void", "throw", "delete", "else", "do"].contains(&word)
        || word.is_empty()
            && !code.ends_with([')', ']', '"', '\'', '`'])
            && !code.ends_with("++")
            && !code.ends_with("--")
}

impl Script {
    fn after(self, before: &str, character: char, rest: &str) -> Script {
        match (self, character) {
            (Script::Code, '"' | '\'' | '`') => Script::Quoted(character),
            (Script::Code, '/') if rest.starts_with('/') => Script::LineComment,
            (Script::Code, '/') if rest.starts_with('*') => Script::BlockComment,
            (Script::Code, '/') if expects_operand(before) => Script::Quoted('/'),
            (Script::Quoted(quote), '\\') => Script::Escaped(quote),
            (Script::Quoted(quote), _) if quote == character => Script::Code,
            (Script::Escaped(quote), _) => Script::Quoted(quote),
            (Script::LineComment, '\n' | '\r') => Script::Code,
            (Script::BlockComment, '/') if before.ends_with('*') => Script::Code,
            _ => self,
        }
    }
}

impl Place {
    /// Takes in the page from `start` on.
    pub fn advance(&mut self, page: &str, start: usize) {
        for (offset, character) in page[start..].char_indices() {
            let (before, rest) = (&page[..start + offset], &page[start + offset + character.len_utf8()..]);
            self.markup = self.markup_after(before, character, rest);
        }
    }

    fn markup_after(&mut self, before: &str, character: char, rest: &str) -> Markup {
        let is_space = character.is_ascii_whitespace();
        match self.markup {
            Markup::Text if character == '<' && rest.starts_with("!--") => Markup::Comment,
            Markup::Text
                if character == '<'
                    && rest.chars().next().is_none_or(|next| next.is_ascii_alphabetic() || next == '/') =>
            {
                self.begin_tag()
            }
            Markup::Comment if character == '>' && before.ends_with("--") => Markup::Text,
            Markup::Text | Markup::Comment => self.markup,
            Markup::Raw if character == '<' && self.is_end_tag(rest) => self.begin_tag(),
            Markup::Value(Some(quote)) if character == quote => Markup::InTag,
            Markup::Raw | Markup::Value(Some(_)) => self.within_content(before, character, rest),
            _ if character == '>' => self.end_tag(),
            Markup::Value(None) | Markup::TagName if is_space => Markup::InTag,
            Markup::Value(None) => self.within_content(before, character, rest),
            Markup::TagName if character == '/' && !self.element.is_empty() => Markup::InTag,
            Markup::TagName => {
                self.element.push(character.to_ascii_lowercase());
                Markup::TagName
            }
            Markup::BeforeValue if is_space => Markup::BeforeValue,
            Markup::BeforeValue if matches!(character, '"' | '\'') => Markup::Value(Some(character)),
            Markup::BeforeValue => {
                self.within_content(before, character, rest);
                Markup::Value(None)
            }
            Markup::AttributeName | Markup::AfterName if character == '=' => {
                self.content = content_of_attribute(&self.attribute);
                Markup::BeforeValue
            }
            Markup::AttributeName | Markup::AfterName if is_space => Markup::AfterName,
            _ if is_space || character == '/' => Markup::InTag,
            Markup::InTag | Markup::AttributeName | Markup::AfterName => {
                if self.markup != Markup::AttributeName {
                    self.attribute.clear();
                }
                self.attribute.push(character.to_ascii_lowercase());
                Markup::AttributeName
            }
        }
    }

    fn is_end_tag(&self, rest: &str) -> bool {
        let name = rest.strip_prefix('/').and_then(|tag| tag.get(..self.element.len()));
        name.is_some_and(|name| name.eq_ignore_ascii_case(&self.element))
    }

    fn begin_tag(&mut self) -> Markup {
        self.element.clear();
        Markup::TagName
    }

    fn end_tag(&mut self) -> Markup {
        self.content = match self.element.as_str() {
            "script" => Content::Script(Script::Code),
            "style" => Content::Style,
            "textarea" | "title" => Content::Plain,
            _ => return Markup::Text,
        };
        Markup::Raw
    }

    fn within_content(&mut self, before: &str, character: char, rest: &str) -> Markup {
        self.content = match self.content {
            Content::UrlStart | Content::UrlPath if matches!(character, '?' | '#') => Content::UrlQuery,
            // Until one of these, a value could still complete a scheme.
            Content::UrlStart if matches!(character, ':' | '/') => Content::UrlPath,
            Content::Script(script) => Content::Script(script.after(before, character, rest)),
            other => other,
        };
        self.markup
    }
}
