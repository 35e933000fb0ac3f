//! The operations on a pattern, for either engine.

use crate::convert::record;
use gebc_runtime::{Dict, List, Result, Str};
use std::cell::RefCell;
use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;
use std::thread::LocalKey;

/// Where each group matched; the first is the whole match.
pub type Groups = [Option<Range<usize>>];

pub trait Engine {
    fn is_match(&self, text: &str) -> Result<bool>;
    /// Visits up to `limit` matches. Without `with_groups`, only the whole match need be given.
    fn visit(
        &self,
        text: &str,
        limit: usize,
        with_groups: bool,
        visitor: &mut dyn FnMut(&Groups) -> Result<()>,
    ) -> Result<()>;
    /// The name of each group, if it has one.
    fn names(&self) -> Vec<Option<&str>>;
}

pub type Cache<E> = RefCell<Option<HashMap<String, Arc<E>>>>;

const CACHED_PATTERNS: usize = 256;

pub fn cached<E>(cache: &'static LocalKey<Cache<E>>, key: &str, compile: impl FnOnce() -> Result<E>) -> Result<Arc<E>> {
    cache.with_borrow_mut(|cache| {
        let cache = cache.get_or_insert_default();
        if let Some(engine) = cache.get(key) {
            return Ok(engine.clone());
        }
        if cache.len() == CACHED_PATTERNS {
            cache.clear();
        }
        let engine = Arc::new(compile()?);
        cache.insert(key.to_owned(), engine.clone());
        Ok(engine)
    })
}

fn whole(groups: &Groups) -> Range<usize> {
    groups[0].clone().unwrap_or_default()
}

fn group<'a>(text: &'a str, groups: &Groups, index: usize) -> &'a str {
    groups.get(index).cloned().flatten().map_or("", |range| &text[range])
}

pub fn find_all(engine: &dyn Engine, text: Str, limit: usize) -> Result<List> {
    let found = List::new();
    engine.visit(&text, limit, false, &mut |groups| found.push(text.substring(&text[whole(groups)])))?;
    Ok(found)
}

pub fn starts(engine: &dyn Engine, text: Str) -> Result<List> {
    let found = List::new();
    engine.visit(&text, usize::MAX, false, &mut |groups| found.push(text.char_index(whole(groups).start)))?;
    Ok(found)
}

pub fn match_all(engine: &dyn Engine, text: Str, limit: usize) -> Result<List> {
    let (found, names) = (List::new(), engine.names());
    engine.visit(&text, limit, true, &mut |groups| {
        let part = |index| text.substring(group(&text, groups, index));
        let named = Dict::new();
        for (index, name) in names.iter().enumerate() {
            name.map_or(Ok(()), |name| named.insert(name, part(index)))?;
        }
        let parts: List = (0..groups.len()).map(part).collect();
        found.push(record([("groups", parts.into()), ("named", named.into()), ("text", part(0).into())])?)
    })?;
    Ok(found)
}

pub fn split(engine: &dyn Engine, text: Str) -> Result<List> {
    let (parts, mut start, mut ends_in_match) = (List::new(), 0, false);
    // An empty match at either end of the text gives no empty part.
    engine.visit(&text, usize::MAX, false, &mut |groups| {
        let found = whole(groups);
        if found.end > 0 {
            parts.push(text.substring(&text[start.min(found.start)..found.start]))?;
        }
        (start, ends_in_match) = (found.end, found.start == text.len());
        Ok(())
    })?;
    if !ends_in_match {
        parts.push(text.substring(&text[start..]))?;
    }
    Ok(parts)
}

/// How much of what follows a bare `$` names a group.
#[derive(Clone, Copy)]
pub enum BareName {
    Word,
    Digits,
}

/// A replacement as pieces of text, each followed by at most one group.
fn parse_replacement<'a>(mut rest: &'a str, names: &[Option<&str>], bare: BareName) -> Vec<(&'a str, Option<usize>)> {
    let in_name = |character: char| match bare {
        BareName::Word => character.is_alphanumeric() || character == '_',
        BareName::Digits => character.is_ascii_digit(),
    };
    let mut pieces = Vec::new();
    while let Some(dollar) = rest.find('$') {
        let after = &rest[dollar + 1..];
        let braced = after.strip_prefix('{').and_then(|inner| inner.split_once('}'));
        let (name, tail) =
            braced.unwrap_or_else(|| after.split_at(after.find(|next| !in_name(next)).unwrap_or(after.len())));
        if name.is_empty() {
            pieces.push((&rest[..=dollar], None));
            rest = after.strip_prefix('$').unwrap_or(after);
        } else {
            pieces.push((
                &rest[..dollar],
                name.parse().ok().or_else(|| names.iter().position(|&known| known == Some(name))),
            ));
            rest = tail;
        }
    }
    pieces.push((rest, None));
    pieces
}

pub fn replace(engine: &dyn Engine, replacement: &str, text: Str, bare: BareName) -> Result<Str> {
    let pieces = parse_replacement(replacement, &engine.names(), bare);
    let with_groups = pieces.iter().any(|(_, group)| group.is_some());
    let (mut result, mut copied) = (String::with_capacity(text.len()), 0);
    engine.visit(&text, usize::MAX, with_groups, &mut |groups| {
        let found = whole(groups);
        result.push_str(&text[copied.min(found.start)..found.start]);
        for &(literal, index) in &pieces {
            result.push_str(literal);
            result.push_str(index.map_or("", |index| group(&text, groups, index)));
        }
        copied = found.end;
        Ok(())
    })?;
    result.push_str(&text[copied..]);
    Str::try_new(&result)
}
