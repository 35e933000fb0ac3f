//! How much one fact or one call may list. Past a limit the program is compiled less exactly, and just as rightly.

pub struct Limits {
    /// More allocation sites than this escape.
    pub sites: usize,
    /// More objects than this become a family.
    pub objects: usize,
    /// As `objects`, for a subset of a family. Many functions read one, and each runs again when it grows.
    pub listed_members: usize,
    /// More families than this escape.
    pub families: usize,
    /// More types than this are any type.
    pub types: usize,
    /// A call whose objects have more targets than this goes through a table.
    pub targets: usize,
}

impl Limits {
    pub const USUAL: Limits = Limits { sites: 32, objects: 48, listed_members: 8, families: 8, types: 8, targets: 12 };
    /// For tests: these send a small program down the roads that only a large one takes.
    pub const TIGHT: Limits = Limits { sites: 2, objects: 1, listed_members: 1, families: 2, types: 1, targets: 1 };
}
