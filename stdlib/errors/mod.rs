//! Classes of errors by name.

use gebc_runtime::{Instance, Str, Value, natives};

natives! { "errors";
    fn is_of_class_named(value: Value, name: Str) -> bool {
        let bare = name.rsplit('.').next().unwrap_or_default();
        Instance::from_any(value).is_some_and(|instance| instance.class_names().any(|class| class.as_str() == bare))
    }
}
