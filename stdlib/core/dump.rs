//! `dump`: a value's text with the type of each part.

use gebc_runtime::abi::role;
use gebc_runtime::{Result, Value, View, check_stack, natives};

#[derive(Default)]
struct Dump {
    text: String,
    /// The containers being written, to cut cycles.
    open: Vec<u64>,
}

impl Dump {
    fn value(&mut self, value: Value) -> Result<()> {
        check_stack()?;
        match value.view() {
            View::Null => self.text.push_str("null"),
            View::List(list) => self.container(value, "[]", list.iter(), Dump::value)?,
            View::Set(set) => self.container(value, "{}", set.sorted()?.iter(), Dump::value)?,
            View::Dict(dict) => self.container(value, "{}", dict.iter(), |dump, (key, value)| {
                dump.value(key)?;
                dump.text.push_str(": ");
                dump.value(value)
            })?,
            View::Instance(instance) if matches!(instance.role(), role::INSTANCE | role::STRUCT) => {
                self.container(value, "{}", instance.fields(), |dump, field| {
                    dump.text.push_str(&format!("{}: ", field.name));
                    dump.value(field.value)
                })?
            }
            _ => self.text.push_str(&format!("{}({})", value.type_name(), value.inspect()?)),
        }
        Ok(())
    }

    fn container<T>(
        &mut self,
        container: Value,
        brackets: &str,
        parts: impl Iterator<Item = T>,
        write: fn(&mut Dump, T) -> Result<()>,
    ) -> Result<()> {
        self.text.push_str(&container.type_name());
        self.text.push_str(&brackets[..1]);
        if self.open.contains(&container.word()) {
            self.text.push_str("...");
        } else {
            self.open.push(container.word());
            for (index, part) in parts.enumerate() {
                self.text.push_str(if index > 0 { ", " } else { "" });
                write(self, part)?;
            }
            self.open.pop();
        }
        self.text.push_str(&brackets[1..]);
        Ok(())
    }
}

natives! { "core";
    fn dump(value: Value) -> Result<String> {
        let mut dump = Dump::default();
        dump.value(value)?;
        Ok(dump.text)
    }
}
