//! The table of declared types, which threads may read and add to at once.

use super::hir::{Type, TypeId};
use rustc_hash::FxHashMap;
use std::sync::{PoisonError, RwLock};

/// Every type in use. Later stages go on adding to it while they read the rest of the program.
#[derive(Default)]
pub struct Types {
    /// An entry never moves, so reading one takes no lock.
    entries: boxcar::Vec<Type>,
    ids: RwLock<FxHashMap<Type, TypeId>>,
}

impl Types {
    /// Those that there are so far.
    pub fn ids(&self) -> impl Iterator<Item = TypeId> + use<> {
        (0..self.entries.count() as u32).map(TypeId)
    }

    pub fn intern(&self, ty: Type) -> TypeId {
        if let Some(&known) = self.ids.read().unwrap_or_else(PoisonError::into_inner).get(&ty) {
            return known;
        }
        let mut ids = self.ids.write().unwrap_or_else(PoisonError::into_inner);
        *ids.entry(ty).or_insert_with_key(|ty| TypeId(self.entries.push(ty.clone()) as u32))
    }
}

impl std::ops::Index<TypeId> for Types {
    type Output = Type;

    fn index(&self, id: TypeId) -> &Type {
        &self.entries[id.0 as usize]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::resolve::hir::{ClassId, Program};

    #[test]
    fn threads_agree_on_the_id_of_each_type() {
        let program = Program::default();
        let class = |index: u32| Type::Class(ClassId(index), Vec::new());
        let intern_all = || (0..1000).map(|index| program.types.intern(class(index))).collect::<Vec<_>>();
        let [one, other] = std::thread::scope(|scope| {
            [scope.spawn(intern_all), scope.spawn(intern_all)].map(|thread| thread.join().unwrap())
        });
        assert_eq!(one, other);
        for (index, id) in (0..).zip(one) {
            assert_eq!(program.types[id], class(index));
        }
    }
}
