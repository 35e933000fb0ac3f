//! Regular expressions that match in linear time, for `re` and the methods of strings.

mod dialect;
pub mod matching;

use gebc_runtime::{Error, Handle, List, Result, Str, Value, natives};
use matching::{BareName, Cache, Engine, Groups};
use regex::Regex;
use std::sync::Arc;

impl Engine for Regex {
    fn is_match(&self, text: &str) -> Result<bool> {
        Ok(Regex::is_match(self, text))
    }

    fn visit(
        &self,
        text: &str,
        limit: usize,
        with_groups: bool,
        visitor: &mut dyn FnMut(&Groups) -> Result<()>,
    ) -> Result<()> {
        if !with_groups {
            return self.find_iter(text).take(limit).try_for_each(|found| visitor(&[Some(found.range())]));
        }
        self.captures_iter(text).take(limit).try_for_each(|captures| {
            visitor(&captures.iter().map(|group| group.map(|found| found.range())).collect::<Vec<_>>())
        })
    }

    fn names(&self) -> Vec<Option<&str>> {
        self.capture_names().collect()
    }
}

fn compile(pattern: &str) -> Result<Regex> {
    Regex::new(&dialect::translate(pattern)).map_err(|error| {
        // The lines before the last draw the translated pattern, which the user never wrote.
        let report = error.to_string();
        let cause = report.lines().last().unwrap_or_default().trim_start_matches("error: ");
        Error::runtime(format!("invalid pattern `{pattern}`: {cause}"))
    })
}

fn compiled(pattern: &str) -> Result<Arc<Regex>> {
    thread_local!(static CACHE: Cache<Regex> = const { Cache::new(None) });
    matching::cached(&CACHE, pattern, || compile(pattern))
}

natives! { "re";
    fn compile_pattern(pattern: Str) -> Result<Handle<Regex>> { Ok(Handle::new(compile(&pattern)?)) }

    fn test(pattern: Str, text: Str) -> Result<bool> { Engine::is_match(&*compiled(&pattern)?, &text) }
    fn find(pattern: Str, text: Str) -> Result<Option<Value>> {
        Ok(matching::find_all(&*compiled(&pattern)?, text, 1)?.get(0))
    }
    fn find_all(pattern: Str, text: Str) -> Result<List> {
        matching::find_all(&*compiled(&pattern)?, text, usize::MAX)
    }
    fn first_match as "match"(pattern: Str, text: Str) -> Result<Option<Value>> {
        Ok(matching::match_all(&*compiled(&pattern)?, text, 1)?.get(0))
    }
    fn match_all(pattern: Str, text: Str) -> Result<List> {
        matching::match_all(&*compiled(&pattern)?, text, usize::MAX)
    }
    fn split(pattern: Str, text: Str) -> Result<List> { matching::split(&*compiled(&pattern)?, text) }
    fn replace(pattern: Str, replacement: Str, text: Str) -> Result<Str> {
        matching::replace(&*compiled(&pattern)?, &replacement, text, BareName::Word)
    }

    fn test_with(pattern: Handle<Regex>, text: Str) -> Result<bool> { Engine::is_match(&*pattern, &text) }
    fn find_with(pattern: Handle<Regex>, text: Str) -> Result<Option<Value>> {
        Ok(matching::find_all(&*pattern, text, 1)?.get(0))
    }
    fn find_all_with(pattern: Handle<Regex>, text: Str) -> Result<List> {
        matching::find_all(&*pattern, text, usize::MAX)
    }
    fn match_with(pattern: Handle<Regex>, text: Str) -> Result<Option<Value>> {
        Ok(matching::match_all(&*pattern, text, 1)?.get(0))
    }
    fn match_all_with(pattern: Handle<Regex>, text: Str) -> Result<List> {
        matching::match_all(&*pattern, text, usize::MAX)
    }
    fn split_with(pattern: Handle<Regex>, text: Str) -> Result<List> { matching::split(&*pattern, text) }
    fn replace_with(pattern: Handle<Regex>, replacement: Str, text: Str) -> Result<Str> {
        matching::replace(&*pattern, &replacement, text, BareName::Word)
    }
}

natives! { "core.string";
    fn matches_regex(text: Str, pattern: Str) -> Result<bool> { Engine::is_match(&*compiled(&pattern)?, &text) }
    fn split_regex(text: Str, pattern: Str) -> Result<List> { matching::split(&*compiled(&pattern)?, text) }
    fn search_pattern(text: Str, pattern: Str) -> Result<List> { matching::starts(&*compiled(&pattern)?, text) }
    fn replace_regex(text: Str, pattern: Str, replacement: Str) -> Result<Str> {
        matching::replace(&*compiled(&pattern)?, &replacement, text, BareName::Word)
    }
}
