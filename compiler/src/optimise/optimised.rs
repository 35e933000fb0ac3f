//! The functions that the passes have finished with, which their callers may inline.

use super::specialise::Specialised;
use crate::ir::InstanceId;
use rustc_hash::FxHashMap;

pub struct Optimised {
    pub function: Specialised,
    pub size: usize,
    /// It counts a call of a function that was not finished before it as one that throws.
    pub can_throw: bool,
}

#[derive(Default)]
pub struct Finished<'a> {
    pub own: FxHashMap<InstanceId, Optimised>,
    /// While a group is worked on, `own` holds its members, and this all earlier levels.
    pub earlier: Option<&'a Finished<'a>>,
}

impl Finished<'_> {
    pub fn get(&self, id: InstanceId) -> Option<&Optimised> {
        self.own.get(&id).or_else(|| self.earlier?.get(id))
    }

    /// One that is not here may.
    pub fn can_throw(&self, id: InstanceId) -> bool {
        self.get(id).is_none_or(|callee| callee.can_throw)
    }
}
