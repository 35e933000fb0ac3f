//! Which values of a proven type pass a test against a declared one.

use super::World;
use super::lattice::{Atom, Detail, Ty};
use crate::abi::{boundary, property};
use crate::ir::AtomId;
use crate::ir::tables::kind;
use crate::resolve::hir::{ClassId, MemberName, Type, TypeId};

/// How deep a test looks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Test {
    /// At the class alone, as a cast or a write to a collection does.
    Class,
    /// At type arguments too.
    Arguments,
    /// As `Arguments`, and a collection passes for certain only if it needs no tag.
    Boundary,
}

/// Ordered so that a union takes the best of its branches and an intersection the worst.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Verdict {
    No,
    Maybe,
    Yes,
}

impl From<bool> for Verdict {
    fn from(holds: bool) -> Verdict {
        if holds { Verdict::Yes } else { Verdict::No }
    }
}

impl World<'_> {
    fn verdict(&self, class: ClassId, atom: Option<&Atom>, wanted: TypeId, test: Test) -> Verdict {
        let (program, tables) = (self.lowerer.program, &self.lowerer.tables);
        let branches =
            |parts: &[TypeId]| parts.iter().map(|&part| self.verdict(class, atom, part, test)).collect::<Vec<_>>();
        let has = |property: u32| tables.layouts[class].properties & property != 0;
        match &program.types[wanted] {
            Type::Any | Type::Open | Type::Param(_) => Verdict::Yes,
            Type::Void => (class == ClassId::NULL).into(),
            &Type::Nullable(inner) => self.verdict(class, atom, inner, test).max((class == ClassId::NULL).into()),
            // Which branch tags a collection is settled only at run time.
            Type::Union(parts) if test == Test::Boundary && class.is_collection() => {
                branches(parts).into_iter().max().unwrap_or(Verdict::No).min(Verdict::Maybe)
            }
            Type::Union(parts) => branches(parts).into_iter().max().unwrap_or(Verdict::No),
            Type::Intersection(parts) => branches(parts).into_iter().min().unwrap_or(Verdict::Yes),
            Type::Callable(_) => has(property::CALLABLE).into(),
            Type::Iterable(args) if class.is_collection() && !args.is_empty() => Verdict::Maybe,
            Type::Iterable(_) => (class.is_collection() || class == ClassId::STRING || has(property::ITERABLE)).into(),
            Type::Class(target, _) if !tables.is_subclass(class, *target) => {
                let may_stand_in = !class.is_builtin() && program.classes[*target].wrapper.is_some();
                if may_stand_in { Verdict::Maybe } else { Verdict::No }
            }
            Type::Class(_, args) if args.is_empty() || test == Test::Class => Verdict::Yes,
            Type::Class(target, args) => {
                let fits = |own: &[TypeId]| own.iter().zip(args).all(|(&own, &arg)| program.is_subtype(own, arg));
                let is_universal =
                    |&arg: &TypeId| arg == TypeId::OPEN || (arg == TypeId::ANY && test != Test::Boundary);
                let is_certain = match atom.map(|atom| &atom.detail) {
                    Some(Detail::Collection(site)) => {
                        args.iter().all(is_universal) || site.born.is_some_and(|tags| fits(&tags))
                    }
                    Some(Detail::Object(own)) => {
                        program.classes[*target].type_params.is_empty() || (class == *target && own == args)
                    }
                    _ => true,
                };
                if is_certain { Verdict::Yes } else { Verdict::Maybe }
            }
        }
    }

    /// The part of `ty` that may pass, and the part that may fail.
    pub fn split_by_type(&mut self, ty: Ty, wanted: TypeId, test: Test) -> (Ty, Ty) {
        if let Some(&known) = self.verdicts.get(&(ty, wanted, test)) {
            return known;
        }
        let verdicts: Vec<(AtomId, Verdict)> = self
            .lattice
            .members(ty)
            .iter()
            .map(|&id| (id, &self.lattice.atoms[id]))
            .map(|(id, atom)| (id, self.verdict(atom.class, Some(atom), wanted, test)))
            .collect();
        let untracked = self.lattice.classes(Ty::of(ty.bits & !kind::TRACKED));
        let [passing, failing] = [Verdict::No, Verdict::Yes].map(|excluded| {
            let kept = untracked.iter().filter(|&&class| self.verdict(class, None, wanted, test) != excluded);
            let rest = self.lattice.restrict(ty, kept.fold(0, |bits, &class| bits | kind::of(class)));
            self.lattice.with_atoms(
                rest,
                verdicts.iter().filter(|&&(_, verdict)| verdict != excluded).map(|&(id, _)| id).collect(),
            )
        });
        self.verdicts.insert((ty, wanted, test), (passing, failing));
        (passing, failing)
    }

    /// The types that a value of type `ty` may be. `None` stands for any.
    pub(super) fn denoted(&self, ty: Ty) -> Vec<Option<TypeId>> {
        self.lattice
            .atoms_of(ty)
            .filter_map(|atom| if let Detail::Type(known) = atom.detail { Some(known) } else { None })
            .collect()
    }

    /// As `split_by_type`, against each of the types that `wanted` may be.
    pub fn split_by_types(&mut self, ty: Ty, wanted: Ty, test: Test) -> (Ty, Ty) {
        self.denoted(wanted).into_iter().fold((Ty::NEVER, Ty::NEVER), |all, wanted| {
            let own = wanted.map_or((ty, ty), |wanted| self.split_by_type(ty, wanted, test));
            (self.lattice.join(all.0, own.0), self.lattice.join(all.1, own.1))
        })
    }

    pub fn split_by_method(&mut self, ty: Ty, name: MemberName) -> (Ty, Ty) {
        let has = |atom: &Atom| self.lowerer.has_method(atom.class, name);
        (self.lattice.filter(ty, 0, has), self.lattice.filter(ty, !0, |atom| !has(atom)))
    }

    /// The classes that a type names outright, looking through `?` and `|`, with their arguments.
    fn branches(&self, ty: TypeId) -> Vec<(ClassId, Vec<TypeId>)> {
        match &self.lowerer.program.types[ty] {
            Type::Class(class, args) => vec![(*class, args.clone())],
            &Type::Nullable(inner) => self.branches(inner),
            Type::Union(parts) => parts.iter().flat_map(|&part| self.branches(part)).collect(),
            _ => Vec::new(),
        }
    }

    /// The result of `Check`, which may also tag collections.
    pub(super) fn check(&mut self, value: Ty, wanted: Ty, mode: u64) -> Ty {
        let mut result = self.lattice.restrict(value, if mode & boundary::SLOT != 0 { kind::NULL } else { 0 });
        for wanted in self.denoted(wanted) {
            let (passing, failing) =
                wanted.map_or((value, value), |wanted| self.split_by_type(value, wanted, Test::Arguments));
            let branches = wanted.map(|wanted| self.branches(wanted));
            let names = |class| branches.as_ref().is_none_or(|all| all.iter().any(|&(own, _)| own == class));
            let converted = [ClassId::DECIMAL, ClassId::FLOAT]
                .into_iter()
                .filter(|&class| failing.may_be(kind::INT) && names(class));
            let converted = Ty::of(converted.fold(0, |bits, class| bits | kind::of(class)));
            result = [passing, converted].into_iter().fold(result, |all, own| self.lattice.join(all, own));
            if mode & boundary::UNTAGGED != 0 || !passing.may_be(kind::COLLECTION) {
                continue;
            }
            let tags = branches.map_or(vec![(None, 0, None), (None, 1, None)], |all| {
                let parts = |(class, args): (ClassId, Vec<TypeId>)| {
                    args.into_iter().take(2).enumerate().map(move |(part, tag)| (Some(class), part, Some(tag)))
                };
                all.into_iter().flat_map(parts).collect()
            });
            for (class, part, tag) in tags {
                let tag = self.type_value(tag);
                self.add_tag(passing, class, part, tag);
            }
        }
        result
    }

    /// The part of `value` on which `Check` may throw, convert or tag.
    pub fn checked_part(&mut self, value: Ty, wanted: Ty, mode: u64) -> Ty {
        let value = self.lattice.restrict(value, if mode & boundary::SLOT != 0 { !kind::NULL } else { !0 });
        let untagged = mode & boundary::UNTAGGED != 0;
        let (_, failing) = self.split_by_types(value, wanted, if untagged { Test::Arguments } else { Test::Boundary });
        // With no tag to give, a list passes if all that it can hold does.
        if let (true, kind::LIST, Some(wanted)) = (untagged, failing.bits, self.lattice.known_type(wanted))
            && let [(ClassId::LIST, args)] = &self.branches(wanted)[..]
        {
            let elements = self.parts(failing, ClassId::LIST, 0);
            if args.iter().all(|&arg| self.split_by_type(elements, arg, Test::Arguments).1.is_never()) {
                return Ty::NEVER;
            }
        }
        failing
    }

    /// Whether all that the collections of one class in `value` can hold has these types.
    pub fn parts_pass(&mut self, value: Ty, class: ClassId, wanted: &[TypeId]) -> bool {
        let passes = |(part, &wanted): (usize, &TypeId)| {
            let held = self.parts(value, class, part);
            wanted != TypeId::OPEN && self.split_by_type(held, wanted, Test::Arguments).1.is_never()
        };
        wanted.iter().enumerate().all(passes) && !self.is_blind
    }

    pub(super) fn cast(&mut self, value: Ty, wanted: Ty) -> Ty {
        let mut result = Ty::NEVER;
        for wanted in self.denoted(wanted) {
            let (passing, failing) =
                wanted.map_or((value, value), |wanted| self.split_by_type(value, wanted, Test::Class));
            let targets = wanted
                .map_or(!0, |wanted| self.branches(wanted).iter().fold(0, |bits, &(class, _)| bits | kind::of(class)));
            let mut converted =
                Ty::of(if failing.is_never() { 0 } else { targets & kind::SCALAR & !(kind::NULL | kind::HANDLE) });
            if failing.is_only(kind::BOOL) {
                converted.range = converted.range.meet(super::range::Range::new(0, 1));
            }
            // Lists and sets convert to each other here only through a type parameter.
            let mut made = if failing.may_be(kind::OBJECT) { targets & kind::TYPE } else { 0 };
            if failing.may_be(kind::LIST | kind::SET) && targets & (kind::LIST | kind::SET) != 0 {
                self.escape(failing);
                made |= kind::LIST | kind::SET;
            }
            let made = self.lattice.restrict(self.fact(super::ESCAPED), made);
            result = [passing, converted, made].into_iter().fold(result, |all, own| self.lattice.join(all, own));
        }
        result
    }

    pub(super) fn type_of(&mut self, value: Ty) -> Ty {
        let mut types: Vec<TypeId> =
            self.lattice.classes(value).into_iter().map(|class| self.lowerer.tables.layouts[class].type_of).collect();
        types.sort();
        types.dedup();
        if types.len() > 4 {
            return self.type_value(None);
        }
        types.into_iter().fold(Ty::NEVER, |all, own| {
            let own = self.type_value(Some(own));
            self.lattice.join(all, own)
        })
    }
}
