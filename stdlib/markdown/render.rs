//! HTML as GitHub's dialect has it: bare URLs are links, and tables and task lists have its layout.

use linkify::{LinkFinder, LinkKind};
use pulldown_cmark::{Alignment, Event, LinkType, Parser, Tag, TagEnd, TextMergeStream, html};

fn text(content: &str) -> Event<'static> {
    Event::InlineHtml(html_escape::encode_double_quoted_attribute(content).into_owned().into())
}

fn link_bare_urls(content: &str, out: &mut Vec<Event>) {
    let mut finder = LinkFinder::new();
    for span in finder.url_must_have_scheme(false).spans(content) {
        let written = span.as_str();
        let scheme = match span.kind() {
            Some(LinkKind::Email) => "mailto:",
            Some(_) if written.starts_with("www.") => "http://",
            Some(_) if ["http://", "https://", "ftp://"].iter().any(|scheme| written.starts_with(scheme)) => "",
            _ => {
                out.push(text(written));
                continue;
            }
        };
        let dest_url = format!("{scheme}{written}").into();
        let link = Tag::Link { link_type: LinkType::Inline, dest_url, title: "".into(), id: "".into() };
        out.extend([Event::Start(link), text(written), Event::End(TagEnd::Link)]);
    }
}

#[derive(Default)]
struct Table {
    alignments: Vec<Alignment>,
    column: usize,
    rows: usize,
}

impl Table {
    fn markup(&mut self, event: &Event) -> Option<String> {
        let cell = if self.rows == 0 { "th" } else { "td" };
        Some(match event {
            Event::Start(Tag::Table(alignments)) => {
                *self = Table { alignments: alignments.clone(), ..Table::default() };
                "<table>\n".into()
            }
            Event::Start(Tag::TableHead) => "<thead>\n<tr>\n".into(),
            Event::End(TagEnd::TableHead) => "</tr>\n</thead>\n".into(),
            Event::Start(Tag::TableRow) => {
                (self.rows, self.column) = (self.rows + 1, 0);
                if self.rows == 1 { "<tbody>\n<tr>\n" } else { "<tr>\n" }.into()
            }
            Event::End(TagEnd::TableRow) => "</tr>\n".into(),
            Event::Start(Tag::TableCell) => match self.alignments.get(self.column) {
                Some(Alignment::Left) => format!("<{cell} align=\"left\">"),
                Some(Alignment::Center) => format!("<{cell} align=\"center\">"),
                Some(Alignment::Right) => format!("<{cell} align=\"right\">"),
                _ => format!("<{cell}>"),
            },
            Event::End(TagEnd::TableCell) => {
                self.column += 1;
                format!("</{cell}>\n")
            }
            Event::End(TagEnd::Table) => if self.rows == 0 { "</table>\n" } else { "</tbody>\n</table>\n" }.into(),
            _ => return None,
        })
    }
}

pub fn render(events: Parser) -> String {
    let (mut adapted, mut table) = (Vec::new(), Table::default());
    // How many links or code blocks, and how many images, the text is inside.
    let (mut unlinked, mut images) = (0, 0);
    for event in TextMergeStream::new(events) {
        match &event {
            Event::Start(Tag::Link { .. } | Tag::CodeBlock(_)) => unlinked += 1,
            Event::End(TagEnd::Link | TagEnd::CodeBlock) => unlinked -= 1,
            Event::Start(Tag::Image { .. }) => images += 1,
            Event::End(TagEnd::Image) => images -= 1,
            Event::InlineHtml(tag) if tag.starts_with("<a ") => unlinked += 1,
            Event::InlineHtml(tag) if &**tag == "</a>" && unlinked > 0 => unlinked -= 1,
            _ => {}
        }
        match event {
            _ if images > 0 => adapted.push(event),
            Event::Text(content) if unlinked > 0 => adapted.push(text(&content)),
            Event::Text(content) => link_bare_urls(&content, &mut adapted),
            Event::TaskListMarker(is_checked) => {
                let checked = if is_checked { "checked=\"\" " } else { "" };
                adapted.push(Event::InlineHtml(format!("<input {checked}disabled=\"\" type=\"checkbox\"> ").into()));
            }
            _ => adapted.push(table.markup(&event).map_or(event, |markup| Event::Html(markup.into()))),
        }
    }
    let mut out = String::new();
    html::push_html(&mut out, adapted.into_iter());
    out
}
