//! What looks on while the passes run: the progress line, the verifier, and tests.

use crate::progress::Progress;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pass {
    Lowering,
    Specialising,
    /// The steps that work on the whole program, between specialising and inlining.
    Summarising,
    Inlining,
    Folding,
    Threading,
    Flattening,
    SplittingMergedObjects,
    ScalarReplacement,
    Hoisting,
    RedundancyRemoval,
    SplittingLookups,
    Peeling,
    Wrapping,
    JoiningChains,
    Versioning,
    Rotating,
}

/// Gets the name of a function, a pass that has run on it, and the text of its body afterwards.
pub type Observer<'a> = &'a (dyn Fn(&str, Pass, String) + Sync);

pub struct Watch<'a> {
    pub progress: &'a Progress,
    /// Whether to check the IR after every pass.
    pub verifies: bool,
    pub observer: Option<Observer<'a>>,
}
