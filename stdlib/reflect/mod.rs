//! The type arguments that a value carries.

use gebc_runtime::{Dict, Result, Str, Type, Value, View, abi, natives};

natives! { "reflect";
    fn type_bindings(value: Value) -> Result<Dict> {
        let bindings = Dict::new();
        let bind = |name: &str, bound: Option<Type>| match bound.filter(|bound| bound.form() != abi::form::OPEN) {
            Some(bound) => bindings.insert(Str::new(name), Str::new(&bound.to_string())),
            None => Ok(()),
        };
        match value.view() {
            View::List(list) => bind("T", list.tag())?,
            View::Set(set) => bind("T", set.tag())?,
            View::Dict(dict) => {
                bind("K", dict.key_tag())?;
                bind("V", dict.value_tag())?;
            }
            View::Instance(instance) => {
                instance.type_bindings().try_for_each(|binding| bind(&binding.name, Type::from_any(binding.value)))?
            }
            _ => {}
        }
        Ok(bindings)
    }
}
