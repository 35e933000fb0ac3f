//! `as`.

use super::Type;
use crate::abi::{class, form, role};
use crate::number::{self, parse_float};
use crate::{Decimal, Error, Int, Result, Rounding, Set, Str, Value, View};

impl Type {
    /// Converts between scalars, string and bytes, list and set. Otherwise checks the class alone.
    #[inline]
    pub fn cast(self, value: Value) -> Result<Value> {
        let is_scalar = |class| (class::BOOL..=class::BYTES).contains(&class);
        let are_scalars = self.form() == form::CLASS && is_scalar(self.class()) && is_scalar(value.class());
        if if are_scalars { self.class() == value.class() } else { self.admits(value) } {
            return Ok(value);
        }
        self.convert(value)?
            .ok_or_else(|| Error::runtime(format!("cannot cast {} to {}", value.type_name(), self.outline())))
    }

    fn convert(self, value: Value) -> Result<Option<Value>> {
        match self.form() {
            form::CLASS => convert(value, self.class()),
            form::NULLABLE => self.argument(0).map_or(Ok(None), |inner| inner.convert(value)),
            _ => Ok(None),
        }
    }
}

fn invalid(kind: &str, text: Str) -> Error {
    Error::runtime(format!("invalid {kind} literal {}", text.0.inspect().unwrap_or_default()))
}

fn convert(value: Value, target: u32) -> Result<Option<Value>> {
    Ok(Some(match (target, value.view()) {
        (class::INT, View::Decimal(number)) => number.to_int(Rounding::Truncate).0,
        (class::INT, View::Float(number)) => Int::from_f64(number)?.0,
        (class::INT, View::Bool(truth)) => i64::from(truth).into(),
        (class::INT, View::Str(text)) => Int::parse(&text).ok_or_else(|| invalid("integer", text))?.0,

        (class::DECIMAL, View::Int(number)) => Decimal::from_int(number).0,
        (class::DECIMAL, View::Float(number)) => Decimal::from_f64(number)?.0,
        (class::DECIMAL, View::Str(text)) => Decimal::parse(&text).ok_or_else(|| invalid("decimal", text))?.0,

        (class::FLOAT, View::Int(number)) => number.to_f64().into(),
        (class::FLOAT, View::Decimal(number)) => number.to_f64().into(),
        (class::FLOAT, View::Str(text)) => parse_float(&text).ok_or_else(|| invalid("float", text))?.into(),

        (class::BOOL, View::Null) => Value::FALSE,
        (class::BOOL, _) if number::is_number(value) => (!value.equals(Int::ZERO.0)?).into(),
        (class::BOOL, View::Str(text)) if matches!(&*text, "true" | "false") => (&*text == "true").into(),

        (class::STRING, View::Bytes(bytes)) => {
            bytes.to_str().ok_or_else(|| Error::runtime("cannot cast bytes to string: the data is not valid UTF-8"))?.0
        }
        (class::STRING, View::Instance(instance)) if instance.role() == role::OPAQUE => return Ok(None),
        (class::STRING, _) => value.display()?.0,
        (class::BYTES, View::Str(text)) => text.to_bytes().0,

        (class::LIST, View::Set(set)) => set.sorted()?.0,
        (class::SET, View::List(list)) => {
            let set = Set::new();
            list.iter().try_for_each(|element| set.insert(element).map(drop))?;
            set.0
        }
        (class::TYPE, _) => return Ok(value.as_type().map(Value::from)),
        _ => return Ok(None),
    }))
}
