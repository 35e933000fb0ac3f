//! XML elements as dicts of `name`, `attributes`, `children` and `text`.

mod read;

use crate::convert::{option, required};
use crate::serde::check_depth;
use crate::serde::events::{Source, text_input};
use gebc_runtime::{Dict, Error, Handle, List, Result, Str, Value, natives};
use read::Events;

fn checked_name(name: Str) -> Result<Str> {
    let may_start = |character: char| character.is_alphabetic() || "_:".contains(character);
    let valid = name.starts_with(may_start)
        && name.chars().all(|next| may_start(next) || next.is_numeric() || "-.".contains(next));
    valid.then_some(name).ok_or_else(|| Error::runtime(format!("{:?} is not an XML name", name.as_str())))
}

fn write_escaped(out: &mut String, value: Value, in_attribute: bool) -> Result<()> {
    for character in value.display()?.chars() {
        match character {
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '&' => out.push_str("&amp;"),
            '"' => out.push_str("&#34;"),
            '\'' => out.push_str("&#39;"),
            '\n' if !in_attribute => out.push('\n'),
            '\t' | '\n' | '\r' => out.push_str(&format!("&#x{:X};", u32::from(character))),
            ..' ' => return Err(Error::runtime(format!("XML cannot hold the character {character:?}"))),
            _ => out.push(character),
        }
    }
    Ok(())
}

fn write_element(out: &mut String, element: Dict, depth: usize) -> Result<()> {
    check_depth(depth)?;
    let name = checked_name(required(element, "name")?)?;
    out.push_str(&format!("<{name}"));
    if let Some(attributes) = option::<Dict>(element, "attributes")? {
        let keys: List = attributes.keys().collect();
        keys.sort()?;
        for key in keys.iter() {
            out.push_str(&format!(" {}=\"", checked_name(key.display()?)?));
            write_escaped(out, attributes.get(key).into(), true)?;
            out.push('"');
        }
    }
    out.push('>');
    option(element, "text")?.map_or(Ok(()), |text| write_escaped(out, text, false))?;
    for child in option::<List>(element, "children")?.into_iter().flat_map(List::iter) {
        write_element(out, child.to()?, depth + 1)?;
    }
    out.push_str(&format!("</{name}>"));
    Ok(())
}

natives! { "xml";
    fn parse(text: Str) -> Result<Value> { Events::new(text.as_bytes()).document() }

    fn stringify(element: Dict) -> Result<Str> {
        let mut out = String::new();
        write_element(&mut out, element, 1)?;
        Str::try_new(&out)
    }

    fn open_events(source: Value) -> Result<Handle<Source>> {
        let mut events = Events::new(std::io::BufReader::new(text_input(source)?));
        Ok(Source::of_events(move || events.next_event()))
    }
}
