//! Finds the module-level variables that a function might read before their declarations have run.
//! Only those can be `null` unexpectedly, so the others keep the exact types of their values.

use super::hir::*;
use rustc_hash::{FxHashMap, FxHashSet};

/// Something that a function names, in the order that it does.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Mention {
    Variable(LocalId),
    Group(GroupId),
    Function(FunctionId),
    Class(ClassId),
    /// The top level has now given this variable its value.
    Initialised(LocalId),
}

/// Library functions that reach code which no one has named.
const LOOKUPS_BY_NAME: [&str; 4] = ["reflect.class", "reflect.classes", "reflect.function", "reflect.module"];

pub fn mark(program: &mut Program, mentions: &FxHashMap<FunctionId, Vec<Mention>>) {
    let anything_may_run = LOOKUPS_BY_NAME.iter().any(|&name| program.library_uses.contains(&name.into()));
    let mut reached = FxHashSet::default();
    let mut initialised = FxHashSet::default();
    let mut early = Vec::new();
    for module in program.modules.values() {
        for &mention in mentions.get(&module.top_level).into_iter().flatten() {
            if let Mention::Initialised(local) = mention {
                initialised.insert(local);
                early.extend(Some(local).filter(|_| anything_may_run && !module.is_library));
            }
            let mut pending = vec![mention];
            while let Some(mention) = pending.pop() {
                if !reached.insert(mention) {
                    continue;
                }
                match mention {
                    Mention::Variable(local) if !initialised.contains(&local) => early.push(local),
                    Mention::Variable(_) | Mention::Initialised(_) => {}
                    Mention::Group(group) => {
                        pending.extend(program.groups[group].functions.iter().map(|&id| Mention::Function(id)))
                    }
                    Mention::Function(function) => pending.extend(mentions.get(&function).into_iter().flatten()),
                    Mention::Class(class) => pending.extend(class_mentions(program, class)),
                }
            }
        }
    }
    for local in early {
        program.locals[local].may_be_read_early = true;
    }
}

fn class_mentions(program: &Program, id: ClassId) -> Vec<Mention> {
    let class = &program.classes[id];
    let mut all: Vec<Mention> = program.supertypes(id).into_iter().map(Mention::Class).collect();
    all.extend(class.methods.iter().chain(&class.constructors).map(|&group| Mention::Group(group)));
    all.extend(class.initialiser.iter().chain(&class.destructor).map(|&function| Mention::Function(function)));
    // `parseAs` makes instances of the classes that a constructor's parameters and the fields are declared with.
    let constructors = class.constructors.iter().flat_map(|&group| &program.groups[group].functions);
    let params = constructors.flat_map(|&function| &program.functions[function].params).filter_map(|param| param.ty);
    let mut types: Vec<TypeId> =
        params.chain(class.fields.iter().filter_map(|&field| program.fields[field].ty)).collect();
    while let Some(ty) = types.pop() {
        types.extend(program.type_parts(ty));
        all.extend(program.class_of(ty).filter(|class| !class.is_builtin()).map(Mention::Class));
    }
    all.extend(class.statics.iter().filter_map(|&(_, binding)| match binding {
        Binding::Function(group) => Some(Mention::Group(group)),
        Binding::Local(local) => Some(Mention::Variable(local)),
        _ => None,
    }));
    all
}
