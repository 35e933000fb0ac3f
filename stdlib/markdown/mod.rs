//! Markdown as HTML, as a list of blocks, or as plain text.

mod render;

use crate::convert::without_bom;
use crate::serde::tree::Tree;
use gebc_runtime::{Result, Str, Value, natives};
use pulldown_cmark::{CodeBlockKind, Event, Options, Parser, Tag, TagEnd};

fn events(source: &str) -> Parser<'_> {
    Parser::new_ext(
        without_bom(source),
        Options::ENABLE_TABLES | Options::ENABLE_STRIKETHROUGH | Options::ENABLE_TASKLISTS,
    )
}

/// Splits events into nodes: each is one event, or all from a start to its end.
fn nodes<'a>(events: &'a [Event<'a>]) -> impl Iterator<Item = &'a [Event<'a>]> {
    let mut depth = 0;
    events.split_inclusive(move |event| {
        depth += i32::from(matches!(event, Event::Start(_))) - i32::from(matches!(event, Event::End(_)));
        depth == 0
    })
}

fn children<'a>(node: &'a [Event<'a>]) -> impl Iterator<Item = &'a [Event<'a>]> {
    nodes(node.get(1..node.len() - 1).unwrap_or_default())
}

fn raw_text(events: &[Event]) -> String {
    let mut text = String::new();
    for event in events {
        match event {
            Event::Text(part) | Event::Code(part) => text.push_str(part),
            Event::SoftBreak | Event::End(TagEnd::TableCell) => text.push(' '),
            Event::HardBreak
            | Event::Start(Tag::List(_))
            | Event::End(
                TagEnd::Paragraph | TagEnd::Heading(_) | TagEnd::Item | TagEnd::TableHead | TagEnd::TableRow,
            ) => {
                text.truncate(text.trim_end().len());
                text.push('\n');
            }
            _ => {}
        }
    }
    text
}

fn text_of(events: &[Event]) -> Tree {
    Tree::Text(raw_text(events).trim().to_owned())
}

fn task_mark(item: &[Event]) -> Option<bool> {
    item.iter().take(3).find_map(|event| if let Event::TaskListMarker(checked) = event { Some(*checked) } else { None })
}

fn block(node: &[Event]) -> Option<Tree> {
    let kind = |name: &str| ("type", Tree::Text(name.to_owned()));
    let texts = |node| Tree::List(children(node).map(text_of).collect());
    Some(match &node[0] {
        Event::Rule => Tree::record([kind("hr")]),
        Event::Start(Tag::Paragraph) => Tree::record([("text", text_of(node)), kind("paragraph")]),
        Event::Start(Tag::BlockQuote(_)) => Tree::record([("text", text_of(node)), kind("blockquote")]),
        Event::Start(Tag::Heading { level, .. }) => Tree::record([
            ("level", Tree::Number((*level as u8).to_string())),
            ("text", text_of(node)),
            kind("heading"),
        ]),
        Event::Start(Tag::CodeBlock(form)) => {
            let language = if let CodeBlockKind::Fenced(info) = form { info.split(' ').next()? } else { "" };
            let code = raw_text(node).trim_end_matches('\n').to_owned();
            Tree::record([("code", Tree::Text(code)), ("lang", Tree::Text(language.to_owned())), kind("code")])
        }
        Event::Start(Tag::HtmlBlock) => {
            let lines =
                node.iter().filter_map(|event| if let Event::Html(line) = event { Some(&**line) } else { None });
            Tree::record([("html", Tree::Text(lines.collect())), kind("html")])
        }
        Event::Start(Tag::List(_)) if children(node).any(|item| task_mark(item).is_some()) => {
            let task =
                |item| Tree::record([("checked", Tree::Bool(task_mark(item) == Some(true))), ("text", text_of(item))]);
            Tree::record([("items", Tree::List(children(node).map(task).collect())), kind("task_list")])
        }
        Event::Start(Tag::List(first)) => {
            Tree::record([("items", texts(node)), kind(if first.is_some() { "ordered_list" } else { "list" })])
        }
        Event::Start(Tag::Table(_)) => {
            let mut rows = children(node).map(texts);
            Tree::record([("headers", rows.next()?), ("rows", Tree::List(rows.collect())), kind("table")])
        }
        _ => return None,
    })
}

natives! { "markdown";
    fn render_html(source: Str) -> Result<Str> { Str::try_new(&render::render(events(&source))) }
    fn parse(source: Str) -> Result<Value> { Tree::List(nodes(&events(&source).collect::<Vec<_>>()).filter_map(block).collect()).to_value() }
    fn strip_text(source: Str) -> Result<Value> { text_of(&events(&source).collect::<Vec<_>>()).to_value() }
}
