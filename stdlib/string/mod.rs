//! Strings from code points, and their order.

use gebc_runtime::{Error, Int, List, Result, Str, Value, natives};

fn character(code: Value, caller: &str) -> Result<char> {
    let valid = code.to::<Int>()?.to_i64().and_then(|code| char::from_u32(code.try_into().ok()?));
    let shown = || code.inspect().unwrap_or_default();
    valid.ok_or_else(|| Error::runtime(format!("string.{caller}: {} is not a valid Unicode codepoint", shown())))
}

natives! { "string";
    fn from_code_point(code: Value) -> Result<char> { character(code, "fromCodePoint") }
    fn from_code_points(codes: List) -> Result<String> { codes.iter().map(|code| character(code, "fromCodePoints")).collect() }
    fn compare(left: Str, right: Str) -> i32 { left.as_str().cmp(right.as_str()) as i32 }
}
