//! What happens to a value at a typed boundary.

use super::Type;
use super::relation::Depth;
use crate::abi::{boundary, class, form};
use crate::{Decimal, Error, Int, Result, Str, Value, View};

#[inline]
pub(crate) fn check(value: Value, wanted: Type, boundary: u64, text: Value) -> Result<Value> {
    if !wanted.holds(value, Depth::Elements) {
        return convert(value, wanted, boundary & boundary::SLOT != 0, text);
    }
    if boundary & boundary::UNTAGGED == 0 && matches!(value.class(), class::LIST | class::DICT | class::SET) {
        give_tag(value, wanted);
    }
    Ok(value)
}

fn give_tag(collection: Value, wanted: Type) {
    if matches!(wanted.form(), form::NULLABLE | form::UNION) {
        let branch = match wanted.arguments() {
            [only] => Some(only),
            branches => branches.iter().find(|branch| branch.holds(collection, Depth::Elements)),
        };
        return branch.into_iter().for_each(|&branch| give_tag(collection, branch));
    }
    let tag =
        |index| wanted.argument(index).filter(|argument| wanted.form() == form::CLASS && argument.form() != form::OPEN);
    match collection.view() {
        View::List(list) if list.tag().is_none() => list.set_tag(tag(0)),
        View::Set(set) if set.tag().is_none() => set.set_tag(tag(0)),
        View::Dict(dict) if dict.key_tag().is_none() && dict.value_tag().is_none() => dict.set_tags(tag(0), tag(1)),
        _ => {}
    }
}

/// Whether `wanted` is a built-in class, or has it as a branch.
pub(super) fn names_class(wanted: Type, class: u32) -> bool {
    match wanted.form() {
        form::CLASS => wanted.class() == class,
        form::NULLABLE | form::UNION => wanted.arguments().iter().any(|&branch| names_class(branch, class)),
        _ => false,
    }
}

fn convert(value: Value, wanted: Type, is_slot: bool, text: Value) -> Result<Value> {
    match Int::from_any(value) {
        Some(whole) if names_class(wanted, class::DECIMAL) => Ok(Decimal::from_int(whole).0),
        Some(whole) if names_class(wanted, class::FLOAT) => Ok(whole.to_f64().into()),
        _ if is_slot && value.is_null() => Ok(value),
        _ => Err(mismatch(value, wanted, is_slot, text)),
    }
}

#[cold]
fn mismatch(value: Value, wanted: Type, is_slot: bool, text: Value) -> Error {
    let text = Str::from_any(text).map_or_else(|| wanted.to_string(), |text| text.to_string());
    let only_arguments_differ = wanted.admits(value);
    let found = if only_arguments_differ { describe(value, wanted, 4) } else { value.type_name().to_string() };
    match (is_slot, only_arguments_differ) {
        (false, _) => Error::runtime(format!("{text}, got {found}")),
        (true, false) => Error::type_error(format!("cannot assign {found} to {text}")),
        (true, true) => Error::runtime(format!("type error: cannot assign {found} to {text}")),
    }
}

/// The value's type with arguments, which for an untagged collection are those of an element that is wrong.
fn describe(value: Value, wanted: Type, depth: u32) -> String {
    let wanted = if wanted.form() == form::NULLABLE { wanted.argument(0).unwrap_or(wanted) } else { wanted };
    let argument = |index: usize, tag: Option<Type>, elements: &mut dyn Iterator<Item = Value>| {
        let wanted = wanted.argument(index).unwrap_or(wanted);
        let mut elements = elements.peekable();
        let first = elements.peek().copied();
        match (
            tag.filter(|tag| !tag.is_universal()),
            elements.find(|&element| !wanted.holds(element, Depth::Elements)).or(first),
        ) {
            (Some(tag), _) => tag.to_string(),
            (None, Some(element)) if depth > 0 => describe(element, wanted, depth - 1),
            _ => "any".to_owned(),
        }
    };
    let arguments = match value.view() {
        View::List(list) => vec![argument(0, list.tag(), &mut list.iter())],
        View::Set(set) => vec![argument(0, set.tag(), &mut set.iter())],
        View::Dict(dict) => {
            vec![argument(0, dict.key_tag(), &mut dict.keys()), argument(1, dict.value_tag(), &mut dict.values())]
        }
        View::Instance(instance) => {
            let own = instance.type_bindings().filter(|binding| binding.owner == value.class());
            own.filter_map(|binding| Type::from_any(binding.value)).map(|bound| bound.to_string()).collect()
        }
        _ => Vec::new(),
    };
    let name = value.type_name();
    if arguments.is_empty() { name.to_string() } else { format!("{name}<{}>", arguments.join(", ")) }
}
