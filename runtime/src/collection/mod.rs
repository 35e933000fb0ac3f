//! Lists, dicts and sets.
//!
//! Tasks may race on one collection. So each operation loads the store or table once and checks bounds
//! against that one, and a new one is published only when it is whole.

mod dict;
mod key;
mod list;
mod subscript;
mod table;

pub use dict::{Dict, Set};
pub use list::{List, StoreKind};
pub(crate) use subscript::{bad_index, contains, index, set_index};
pub(crate) use table::table_size;
