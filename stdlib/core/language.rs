//! The natives behind the language's own constructs.

use gebc_runtime::output::{self, Stream};
use gebc_runtime::{Error, Result, Str, Type, Value, View, natives};

/// The one class of all the values, if they share one.
fn shared_type(mut values: impl Iterator<Item = Value>) -> Option<Type> {
    let first = Type::of(values.next().filter(|first| !first.is_null())?);
    values.all(|value| Type::of(value).value().is_identical(first.value())).then_some(first)
}

natives! { "core";
    fn program_arguments() -> Vec<String> { gebc_runtime::arguments() }

    fn warn(message: Str) -> Result<()> { output::print(Stream::Err, message.value(), true) }

    fn character_of(code_point: i64) -> Result<String> {
        let character = u32::try_from(code_point).ok().and_then(char::from_u32);
        character.map(String::from).ok_or_else(|| Error::runtime(format!("{code_point} is not a valid Unicode codepoint")))
    }

    fn element_type(collection: Value, part: i64) -> Type {
        let found = match collection.view() {
            View::List(list) => list.tag().or_else(|| shared_type(list.iter())),
            View::Set(set) => set.tag().or_else(|| shared_type(set.iter())),
            View::Dict(dict) if part == 0 => dict.key_tag().or_else(|| shared_type(dict.keys())),
            View::Dict(dict) => dict.value_tag().or_else(|| shared_type(dict.values())),
            _ => None,
        };
        found.unwrap_or_else(Type::open)
    }

    fn type_satisfies(bound: Type, wanted: Type) -> bool {
        bound.value().is_identical(Type::open().value()) || bound.is_subtype_of(wanted)
    }
}
