//! The table of declared types, which threads may read and add to at once.

use super::hir::{Type, TypeId};
use crate::arena::SharedInterner;

/// Every type in use. Later stages go on adding to it while they read the rest of the program.
pub type Types = SharedInterner<TypeId, Type>;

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
