//! What memory each instruction may read or write. The matches have no default, so that a new operation
//! must say.

use crate::infer::operators::is_flat;
use crate::infer::{Promise, Storage, Ty, Typer};
use crate::ir::tables::{FieldRef, SelectorId, kind};
use crate::ir::{AtomId, InstanceId, Op};
use crate::resolve::hir::{BinaryOp, LocalId};
use smallvec::SmallVec;

/// A set with more variables than this holds them all, and likewise for collections.
const MAX_LOCATIONS: usize = 96;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Variable {
    Field(FieldRef),
    Global(LocalId),
    /// The flags of every object and collection.
    Flags,
}

/// Escaped collections may all be the same one, so they share a site.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Contents {
    /// A collection's store and length.
    Shape(AtomId),
    /// The elements that are already in it.
    Elements(AtomId),
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Locations<T> {
    None,
    /// Sorted, and not empty.
    These(SmallVec<[T; 2]>),
    All,
}

impl<T: Copy + Ord> Locations<T> {
    fn of(locations: impl IntoIterator<Item = T>) -> Locations<T> {
        let mut all: SmallVec<[T; 2]> = locations.into_iter().collect();
        all.sort();
        all.dedup();
        match all.len() {
            0 => Locations::None,
            1..=MAX_LOCATIONS => Locations::These(all),
            _ => Locations::All,
        }
    }

    fn is_empty(&self) -> bool {
        matches!(self, Locations::None)
    }

    /// `None` for all.
    fn listed(&self) -> Option<&[T]> {
        match self {
            Locations::None => Some(&[]),
            Locations::These(these) => Some(these),
            Locations::All => None,
        }
    }

    /// Gives whether it grew.
    fn add(&mut self, other: &Locations<T>) -> bool {
        *self = match (&*self, other) {
            (Locations::All, _) | (_, Locations::None) => return false,
            (Locations::None, _) | (_, Locations::All) => other.clone(),
            (Locations::These(own), Locations::These(other)) => {
                if other.iter().all(|location| own.binary_search(location).is_ok()) {
                    return false;
                }
                Locations::of(own.iter().chain(other).copied())
            }
        };
        true
    }

    fn overlaps(&self, other: &Locations<T>) -> bool {
        match (self, other) {
            (Locations::These(own), Locations::These(other)) => other.iter().any(|one| own.binary_search(one).is_ok()),
            _ => !self.is_empty() && !other.is_empty(),
        }
    }
}

/// A set of places in memory.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Effects {
    variables: Locations<Variable>,
    contents: Locations<Contents>,
}

impl Effects {
    pub const NONE: Effects = Effects { variables: Locations::None, contents: Locations::None };
    pub const ALL_VARIABLES: Effects = Effects { variables: Locations::All, contents: Locations::None };
    pub const ALL: Effects = Effects { variables: Locations::All, contents: Locations::All };

    fn variables(variables: impl IntoIterator<Item = Variable>) -> Effects {
        Effects { variables: Locations::of(variables), contents: Locations::None }
    }

    fn field(field: FieldRef) -> Effects {
        Effects::variables([Variable::Field(field)])
    }

    pub fn contents(contents: impl IntoIterator<Item = Contents>) -> Effects {
        Effects { variables: Locations::None, contents: Locations::of(contents) }
    }

    pub fn is_empty(&self) -> bool {
        self.variables.is_empty() && self.contents.is_empty()
    }

    /// `None` for all.
    pub fn listed_variables(&self) -> Option<&[Variable]> {
        self.variables.listed()
    }

    /// `None` for all.
    pub fn listed_contents(&self) -> Option<&[Contents]> {
        self.contents.listed()
    }

    /// Gives whether it grew.
    pub fn add(&mut self, other: &Effects) -> bool {
        self.variables.add(&other.variables) | self.contents.add(&other.contents)
    }

    fn and(mut self, other: Effects) -> Effects {
        self.add(&other);
        self
    }

    pub fn overlaps(&self, other: &Effects) -> bool {
        self.variables.overlaps(&other.variables) || self.contents.overlaps(&other.contents)
    }
}

/// The sites that the collections of a type count under.
pub fn sites(typer: Typer, ty: Ty) -> impl Iterator<Item = AtomId> {
    typer.sites(ty).map(move |(site, _)| if typer.has_escaped(site) { AtomId::ESCAPED_LIST } else { site })
}

pub fn shape(typer: Typer, ty: Ty) -> Effects {
    Effects::contents(sites(typer, ty).map(Contents::Shape))
}

pub fn elements(typer: Typer, ty: Ty) -> Effects {
    Effects::contents(sites(typer, ty).map(Contents::Elements))
}

fn whole(typer: Typer, ty: Ty) -> Effects {
    shape(typer, ty).and(elements(typer, ty))
}

/// The fields of the structs that lie flat in a list.
fn flat_fields(typer: Typer, list: Ty) -> Effects {
    if typer.facts.flat.is_empty() {
        return Effects::NONE;
    }
    let fields = typer.storages(list).into_iter().flat_map(|storage| match storage {
        Storage::Structs(class) => &typer.tables().layouts[class].fields[..],
        _ => &[],
    });
    Effects::variables(fields.copied().map(Variable::Field))
}

/// What an instruction's result depends on besides its arguments. `None` if the result cannot be reused.
pub fn reads(typer: Typer, op: Op, args: &[Ty]) -> Option<Effects> {
    use Op::*;
    Some(match op {
        Load(field) => Effects::field(field),
        ElementField(field) => Effects::field(field).and(elements(typer, args[0])),
        GlobalGet(global) => Effects::variables([Variable::Global(global)]),
        HasFlag(_) => Effects::variables([Variable::Flags]),
        Backing | Extent | Length | Find => shape(typer, args[0]),
        Element => elements(typer, args[0]).and(flat_fields(typer, args[0])),
        Found => elements(typer, args[0]),
        Index if is_flat(args[1]) => whole(typer, args[0]).and(flat_fields(typer, args[0])),

        Undefined | Null | Absent | Bool(_) | Int(_) | Float(_) | Literal(_) | Type(_) | Singleton(_) => Effects::NONE,
        Binary(BinaryOp::Is) | IsKind(_) | HasMethod(_) | Not | Sqrt | FloatAbs => Effects::NONE,
        CheckIndex | ByteAt | ByteCount | TypeOf => Effects::NONE,
        Binary(_) | Negate | BitNot | Cast | Check(..) | IsType if args.iter().all(|&arg| is_flat(arg)) => {
            Effects::NONE
        }

        Binary(_) | Negate | BitNot | Cast | Check(..) | IsType | Index | Interpolate => return None,
        LowBits | Wrapping(_) | KeepBits(_) | MakeType(_) | ElementType(_) => return None,
        EntryIsLive | EntryKey | EntryValue | Param | SlotGet(_) | Forget | Caught => return None,
        NewList(_) | NewDict(..) | NewSet(_) | Alloc(..) => return None,
        SetIndex(_) | Update | Push(_) | PushFields(_) | Freeze | Pin | Unpin | Writable | CheckWrite => return None,
        SetElement | SetElementField(_) | Shorten | Store(_) | SetFlag(_) | GlobalSet(_) | SlotSet(_) => return None,
        Call(_) | Send(_) | Invoke(_) | InvokeByTable(_) | Native(..) | Throw | NoteTailCalls => return None,
    })
}

/// Code that an instruction may run.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Called {
    Function(InstanceId),
    Table(SelectorId),
    /// Showing or comparing an instance may run its dunders.
    Dunders,
}

/// What an instruction does, apart from the copy that `Writable` makes of a pinned store.
pub struct Action {
    pub writes: Effects,
    pub runs: Option<Called>,
}

pub fn action(typer: Typer, op: Op, args: &[Ty]) -> Action {
    use Op::*;
    let writes = |writes| Action { writes, runs: None };
    let runs = |called| Action { writes: Effects::NONE, runs: Some(called) };
    let with_dunders = |writes, applies: bool| Action { writes, runs: applies.then_some(Called::Dunders) };
    let is_deep = |&arg: &Ty| !is_flat(arg);
    match op {
        Store(field) | SetElementField(field) => writes(Effects::field(field)),
        GlobalSet(global) => writes(Effects::variables([Variable::Global(global)])),
        Freeze | SetFlag(_) => writes(Effects::variables([Variable::Flags])),
        SetElement => writes(elements(typer, args[0])),
        Push(_) | PushFields(_) => writes(shape(typer, args[0])),
        Shorten | Update => writes(whole(typer, args[0])),
        SetIndex(_) => with_dunders(whole(typer, args[0]), is_deep(&args[1])),
        Index => with_dunders(Effects::NONE, args[0].may_be(kind::DICT) && is_deep(&args[1])),
        Binary(BinaryOp::Eq | BinaryOp::In) => with_dunders(Effects::NONE, args.iter().all(is_deep)),
        Interpolate | Cast => with_dunders(Effects::NONE, args.iter().any(is_deep)),
        Invoke(callee) => runs(Called::Function(callee)),
        InvokeByTable(selector) => runs(Called::Table(selector)),
        Native(function, _) => {
            let promise = Promise::of(&typer.program().functions[function]);
            with_dunders(native_writes(typer, promise, args), args.iter().any(is_deep))
        }
        Call(_) | Send(_) => writes(Effects::ALL),

        Param | Undefined | Null | Absent | Bool(_) | Int(_) | Float(_) | Literal(_) | Type(_) | Singleton(_)
        | Binary(_) | Negate | BitNot | Not | Sqrt | FloatAbs | LowBits | Wrapping(_) | KeepBits(_) | ByteCount
        | ByteAt | IsKind(_) | HasMethod(_) | IsType | Check(..) | TypeOf | MakeType(_) | ElementType(_)
        | NewList(_) | NewDict(..) | NewSet(_) | Find | Found | Length | Backing | Pin | Unpin | Writable
        | CheckWrite | Extent | CheckIndex | Element | ElementField(_) | EntryIsLive | EntryKey | EntryValue
        | Alloc(..) | Load(_) | HasFlag(_) | GlobalGet(_) | SlotGet(_) | SlotSet(_) | Forget | Throw | Caught
        | NoteTailCalls => writes(Effects::NONE),
    }
}

fn native_writes(typer: Typer, promise: Promise, args: &[Ty]) -> Effects {
    match promise {
        Promise::Reads | Promise::Copies | Promise::Lists => Effects::NONE,
        Promise::Edits => whole(typer, args[0]),
        Promise::Nothing if !typer.facts.is_threaded => {
            whole(typer, Ty::ANY).and(Effects::variables([Variable::Flags]))
        }
        Promise::Nothing | Promise::Calls | Promise::Threads | Promise::Isolates => Effects::ALL,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fields(ids: std::ops::Range<u32>) -> Effects {
        Effects::variables(ids.map(|id| Variable::Field(FieldRef(id))))
    }

    #[test]
    fn two_fields_never_overlap_however_far_apart_their_ids_are() {
        assert!((1..5000).all(|id| !fields(0..1).overlaps(&fields(id..id + 1))));
        assert!(fields(0..9).overlaps(&fields(8..9)));
    }

    #[test]
    fn too_many_variables_stand_for_all_variables_but_for_no_collection() {
        let mut many = fields(0..60);
        assert!(many.add(&fields(60..120)));
        assert!(many.overlaps(&fields(500..501)));
        assert!(!many.overlaps(&Effects::contents([Contents::Shape(AtomId(7))])));
        assert!(!many.overlaps(&Effects::NONE));
    }
}
