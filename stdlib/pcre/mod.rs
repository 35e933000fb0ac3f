//! Regular expressions that backtrack. A match that backtracks too long is an error.

use crate::convert::failed;
use crate::re::matching::{self, BareName, Cache, Engine, Groups};
use fancy_regex::Regex;
use gebc_runtime::{Error, Handle, List, Result, Str, Value, natives};
use std::sync::Arc;

impl Engine for Regex {
    fn is_match(&self, text: &str) -> Result<bool> {
        Regex::is_match(self, text).map_err(failed("pcre"))
    }

    fn visit(&self, text: &str, limit: usize, _: bool, visitor: &mut dyn FnMut(&Groups) -> Result<()>) -> Result<()> {
        self.captures_iter(text).take(limit).try_for_each(|captures| {
            let captures = captures.map_err(failed("pcre"))?;
            visitor(&captures.iter().map(|group| group.map(|found| found.range())).collect::<Vec<_>>())
        })
    }

    fn names(&self) -> Vec<Option<&str>> {
        self.capture_names().collect()
    }
}

fn with_flags(pattern: &str, flags: &str) -> Result<String> {
    if let Some(unknown) = flags.chars().find(|&flag| !"imsx".contains(flag)) {
        return Err(Error::runtime(format!("pcre: unknown flag {unknown:?}")));
    }
    Ok(if flags.is_empty() { pattern.to_owned() } else { format!("(?{flags}){pattern}") })
}

fn compile(pattern: &str, flags: &str) -> Result<Regex> {
    Regex::new(&with_flags(pattern, flags)?).map_err(failed(&format!("invalid pattern `{pattern}`")))
}

fn compiled(pattern: &str, flags: &str) -> Result<Arc<Regex>> {
    thread_local!(static CACHE: Cache<Regex> = const { Cache::new(None) });
    matching::cached(&CACHE, &with_flags(pattern, flags)?, || compile(pattern, flags))
}

natives! { "pcre";
    fn compile_pattern(pattern: Str, flags: Str) -> Result<Handle<Regex>> { Ok(Handle::new(compile(&pattern, &flags)?)) }

    fn test(pattern: Str, text: Str, flags: Str) -> Result<bool> {
        Engine::is_match(&*compiled(&pattern, &flags)?, &text)
    }
    fn find(pattern: Str, text: Str, flags: Str) -> Result<Option<Value>> {
        Ok(matching::find_all(&*compiled(&pattern, &flags)?, text, 1)?.get(0))
    }
    fn find_all(pattern: Str, text: Str, flags: Str) -> Result<List> {
        matching::find_all(&*compiled(&pattern, &flags)?, text, usize::MAX)
    }
    fn first_match as "match"(pattern: Str, text: Str, flags: Str) -> Result<Option<Value>> {
        Ok(matching::match_all(&*compiled(&pattern, &flags)?, text, 1)?.get(0))
    }
    fn match_all(pattern: Str, text: Str, flags: Str) -> Result<List> {
        matching::match_all(&*compiled(&pattern, &flags)?, text, usize::MAX)
    }
    fn split(pattern: Str, text: Str, flags: Str) -> Result<List> {
        matching::split(&*compiled(&pattern, &flags)?, text)
    }
    fn replace(pattern: Str, replacement: Str, text: Str, flags: Str) -> Result<Str> {
        matching::replace(&*compiled(&pattern, &flags)?, &replacement, text, BareName::Digits)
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
        matching::replace(&*pattern, &replacement, text, BareName::Digits)
    }

    fn quote(text: Str) -> String { fancy_regex::escape(&text).into_owned() }
}
