//! Words of other languages, and what Geblang has in their place.

/// These show up as syntax errors.
const KEYWORDS: [(&str, &str); 10] = [
    ("function def fn fun", "a function is declared with `func`"),
    ("new", "there is no `new`: call the class, as in `User(\"Ada\")`"),
    ("elif elsif", "write `else if`"),
    ("switch", "write `match (value) { case ... }`"),
    ("foreach", "write `for (item in items) { ... }`"),
    ("and", "write `&&`"),
    ("or", "write `||`"),
    ("not", "write `!`"),
    ("public private protected", "an access word stands before a member; a module's names need `export`"),
    ("abstract override", "write it as a decorator, with `@`"),
];

/// These parse, and show up as unknown names.
const NAMES: [(&str, &str); 11] = [
    ("var val auto", "a variable is declared with `let`"),
    ("print println console echo", "write `io.println(...)`, after `import io;`"),
    ("self", "the receiver of a method is `this`"),
    ("super", "write `parent(...)` or `parent.method(...)`"),
    ("nil None undefined", "write `null`"),
    ("len", "write `value.length()`"),
    ("str char", "text, even one character, is a `string`; convert with `value as string`"),
    ("boolean", "write `bool`"),
    ("double number long", "the numbers are `int`, `decimal` and `float`"),
    ("array Array", "write `list<T>` or `T[]`"),
    ("Exception", "the root of the error classes is `Error`"),
];

fn find(table: &[(&str, &'static str)], word: &str) -> Option<&'static str> {
    table.iter().find(|(words, _)| words.split(' ').any(|own| own == word)).map(|(_, advice)| *advice)
}

pub(crate) fn advice_for_keyword(word: &str) -> Option<&'static str> {
    find(&KEYWORDS, word)
}

/// What to write in place of a name that the program does not declare.
pub fn advice_for(name: &str) -> Option<&'static str> {
    find(&NAMES, name).or_else(|| advice_for_keyword(name))
}
