//! Whether a value can be changed.

use gebc_runtime::abi::role;
use gebc_runtime::{Value, View, natives};

natives! { "freeze";
    fn is_frozen(value: Value) -> bool {
        match value.view() {
            View::List(_) | View::Dict(_) | View::Set(_) => value.is_frozen(),
            View::Instance(instance) => value.is_frozen() || !matches!(instance.role(), role::INSTANCE | role::STRUCT | role::ERROR),
            _ => true,
        }
    }
}
