//! What gebc tells a user about their program, and the one place that renders it.

use crate::source::Sources;
use crate::status_line;
use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use gebc_grammar::SyntaxError;
use gebc_grammar::ast::Span;
use std::io::{IsTerminal, Write};

/// A run shows this many messages and counts the rest.
pub const MAX_SHOWN: usize = 50;
/// A longer line is shown only around the mistake.
const MAX_LINE_BYTES: usize = 400;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub severity: Severity,
    /// The rule that was broken, for tools: `parse`, `import`, `semantic`, `type` or a warning's name.
    pub code: &'static str,
    pub span: Option<Span>,
    pub message: String,
    pub help: Vec<String>,
}

impl Diagnostic {
    pub fn error(span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic { span: Some(span), ..Diagnostic::general(message) }
    }

    pub fn warning(code: &'static str, span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic { severity: Severity::Warning, code, ..Diagnostic::error(span, message) }
    }

    /// An error with no place in the source, such as a file that cannot be read.
    pub fn general(message: impl Into<String>) -> Diagnostic {
        Diagnostic {
            severity: Severity::Error,
            code: "semantic",
            span: None,
            message: message.into(),
            help: Vec::new(),
        }
    }

    pub fn help(mut self, text: impl Into<String>) -> Diagnostic {
        self.help.push(text.into());
        self
    }

    pub fn code(self, code: &'static str) -> Diagnostic {
        Diagnostic { code, ..self }
    }

    /// Adds "did you mean" if one of the candidates is close to what was written.
    pub fn suggest<S: AsRef<str>>(self, written: &str, candidates: impl IntoIterator<Item = S>) -> Diagnostic {
        match nearest(written, candidates) {
            Some(name) => self.help(format!("did you mean `{name}`?")),
            None => self,
        }
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    pub fn render(&self, sources: &Sources, colour: bool) -> String {
        let title = match self.severity {
            Severity::Error => Level::ERROR.primary_title(&self.message),
            Severity::Warning => Level::WARNING.primary_title(&self.message).id(self.code),
        };
        let mut group = Group::with_title(title);
        if let Some(span) = self.span {
            let place = sources.locate(span);
            let line = place.file.line_range(place.line);
            // Only the first line of a span is marked: a whole function would bury the message.
            let start = place.file.local(span.start).min(line.end);
            let end = place.file.local(span.end).clamp(start, line.end);
            let marked = |shown: std::ops::Range<usize>| {
                let mark = AnnotationKind::Primary.span(start - shown.start..end.min(shown.end) - shown.start);
                Snippet::source(&place.file.text[shown]).line_start(place.line as usize).annotation(mark)
            };
            group = if line.len() <= MAX_LINE_BYTES {
                group.element(marked(line).path(place.file.shown_name()))
            } else {
                let from = place.file.text.floor_char_boundary(start.saturating_sub(40).max(line.start));
                let to = place.file.text.floor_char_boundary((start + 60).min(line.end));
                let origin = Origin::path(place.file.shown_name()).line(place.line as usize);
                group.element(origin.char_column(place.column as usize)).element(marked(from..to))
            };
        }
        let group = group.elements(self.help.iter().map(|text| Level::HELP.message(text)));
        let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
        renderer.render(&[group]) + "\n"
    }

    pub fn to_json(&self, sources: &Sources) -> serde_json::Value {
        let place = self.span.map(|span| sources.locate(span));
        serde_json::json!({
            "severity": if self.is_error() { "error" } else { "warning" },
            "rule": self.code,
            "file": place.map(|place| place.file.shown_name()),
            "line": place.map(|place| place.line),
            "column": place.map(|place| place.column),
            "message": self.message,
            "help": self.help,
        })
    }
}

impl From<SyntaxError> for Diagnostic {
    fn from(error: SyntaxError) -> Diagnostic {
        Diagnostic {
            help: error.help.into_iter().collect(),
            ..Diagnostic::error(error.span, error.message).code("parse")
        }
    }
}

/// The candidate that is most like `written`, if it is near enough to be a slip of the keys.
pub fn nearest<S: AsRef<str>>(written: &str, candidates: impl IntoIterator<Item = S>) -> Option<String> {
    let lowered = written.to_lowercase();
    let allowed = written.len().div_ceil(3).min(3).min(written.len().saturating_sub(1));
    let plausible = |name: &S| name.as_ref() != written && name.as_ref().len().abs_diff(written.len()) <= allowed;
    let scored = candidates.into_iter().filter(|name| written.len() <= 100 && plausible(name)).filter_map(|name| {
        let distance = strsim::osa_distance(&lowered, &name.as_ref().to_lowercase());
        (distance <= allowed).then(|| (distance, name.as_ref().to_owned()))
    });
    scored.min().map(|(_, name)| name)
}

/// Puts messages in the order of the source and drops repeats.
pub fn tidy(diagnostics: &mut Vec<Diagnostic>) {
    diagnostics.sort_by_key(|diagnostic| diagnostic.span.map(|span| span.start));
    diagnostics.dedup();
}

pub fn wants_colour() -> bool {
    std::io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

/// Prints to stderr, which may be closed: there is then nobody to tell.
pub fn report(diagnostics: &[Diagnostic], sources: &Sources) {
    let text = render_all(diagnostics, sources, wants_colour());
    let _ = status_line::clear().write_all(text.as_bytes());
}

pub fn render_all(diagnostics: &[Diagnostic], sources: &Sources, colour: bool) -> String {
    let shown = diagnostics.iter().take(MAX_SHOWN);
    let mut text: String = shown.map(|diagnostic| diagnostic.render(sources, colour) + "\n").collect();
    if diagnostics.len() > MAX_SHOWN {
        text += &format!("... and {} more\n", diagnostics.len() - MAX_SHOWN);
    }
    text
}
