//! The methods that the compiler writes for classes: for destructors, structs and reflection. Each is sent
//! like any other, so a class pays for one only if an instance of it can reach the call.

use super::builder::Builder;
use super::layouts::Made;
use super::reflection::{Described, member_names, nearest_with_members};
use super::{Key, Lowerer};
use crate::abi::flag;
use crate::ir::{Op, Value};
use crate::resolve::hir::*;

/// What a generated method is written for. Receivers that give the same answer share a subject.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Subject {
    /// Every receiver that has nothing to say.
    Nothing,
    Instance(ClassId),
    /// A class as a value, and its instances too where they answer alike.
    Class(ClassId),
    Description(Described),
}

/// How many arguments a generated method takes after its receiver.
fn argument_count(method: Generated) -> usize {
    use Generated::*;
    match method {
        MarkDestroyed | RunDestructor | DescriptionOf | ClassOf | ParentOf | NamesOf => 0,
        CopyStruct | CopyStructToChange | YieldedBy => 0,
        ResumeGenerator | DecoratorArgument | MethodOf | StaticMethodOf | ReadField | EqualsStruct => 1,
        WriteField | RestoreField | ForceField => 2,
    }
}

impl Lowerer<'_> {
    pub(super) fn generated_key(&self, class: ClassId, method: Generated) -> Key {
        match self.made(class) {
            Some(Made::Closure(body)) if method == Generated::ResumeGenerator && self.is_generator(class) => {
                Key::Function(body)
            }
            _ => Key::Generated(method, self.subject(class, method).unwrap_or(Subject::Nothing)),
        }
    }

    fn subject(&self, class: ClassId, method: Generated) -> Option<Subject> {
        use Generated::*;
        let program = self.program;
        let instance = Some(class).filter(|&class| self.made(class).is_none() && !class.is_builtin());
        let with_members = |class: ClassId| nearest_with_members(program, method, class);
        match method {
            ResumeGenerator => None,
            YieldedBy => self.is_generator(class).then_some(Subject::Instance(class)),
            MarkDestroyed | RunDestructor => {
                let has_destructor = |&owner: &ClassId| program.classes[owner].destructor.is_some();
                program.lineage(instance?).find(has_destructor).map(Subject::Instance)
            }
            CopyStruct | CopyStructToChange | EqualsStruct => {
                instance.filter(|&class| program.classes[class].is_struct).map(Subject::Instance)
            }
            DescriptionOf => self.described(class).map(Subject::Description),
            DecoratorArgument => {
                let has_code = |&described: &Described| !self.description(described).computed.is_empty();
                self.described(class).filter(has_code).map(Subject::Description)
            }
            NamesOf if class.is_builtin() => Some(Subject::Class(class)),
            ClassOf | NamesOf => self.reflected_class(class).map(Subject::Class),
            ParentOf => program.parent(self.reflected_class(class)?).map(Subject::Class),
            MethodOf if instance.is_some() => with_members(class).map(Subject::Instance),
            MethodOf | StaticMethodOf => with_members(self.reflected_class(class)?).map(Subject::Class),
            ReadField | WriteField | RestoreField | ForceField => with_members(instance?).map(Subject::Instance),
        }
    }

    /// The class that reflection shows for a value: the one that it denotes, a variant's enum, or else its own.
    fn reflected_class(&self, class: ClassId) -> Option<ClassId> {
        match self.made(class) {
            Some(Made::ClassValue(denoted)) => Some(denoted),
            Some(_) => None,
            None if self.program.classes[class].kind == ClassKind::Variant => self.program.parent(class),
            None => Some(class).filter(|class| !class.is_builtin()),
        }
    }

    fn described(&self, class: ClassId) -> Option<Described> {
        match self.made(class) {
            Some(Made::Function(group)) => Some(Described::Overloads(group)),
            Some(Made::Closure(function) | Made::Undecorated(function) | Made::Bound(function, _)) => {
                Some(Described::Function(function))
            }
            _ => self.reflected_class(class).map(Described::Class),
        }
    }
}

impl Builder<'_, '_> {
    pub(super) fn generated_method(&mut self, method: Generated, subject: Subject) -> Value {
        let args = self.params(1 + argument_count(method));
        let receiver = args[0];
        self.receiver = Some(receiver);
        match (method, subject) {
            (_, Subject::Nothing) => self.empty_answer(method),
            (Generated::DecoratorArgument, Subject::Description(described)) => {
                let computed = self.lowerer.description(described).computed;
                self.pick(args[1], &computed, |this, argument| this.expression(argument))
            }
            (_, Subject::Description(described)) => self.string(&self.lowerer.description(described).text),
            (Generated::ClassOf | Generated::ParentOf, Subject::Class(class)) => {
                self.make(Made::ClassValue(class), &[])
            }
            (Generated::NamesOf, Subject::Class(class)) => self.string(&member_names(self.program, class)),
            (_, Subject::Class(class)) => self.member_by_name(method, class, Subject::Class, &args),
            (Generated::CopyStruct, Subject::Instance(class)) => self.copy_struct(class, receiver, false),
            (Generated::CopyStructToChange, Subject::Instance(class)) => self.copy_struct(class, receiver, true),
            (Generated::EqualsStruct, Subject::Instance(class)) => self.equal_structs(class, receiver, args[1]),
            (Generated::YieldedBy, Subject::Instance(class)) => {
                self.emit(Op::Load(self.lowerer.yielded_field(class)), &[receiver])
            }
            (Generated::MarkDestroyed, Subject::Instance(_)) => {
                let is_done = self.emit(Op::HasFlag(flag::DESTROYED), &[receiver]);
                self.emit(Op::SetFlag(flag::DESTROYED), &[receiver]);
                self.emit(Op::Not, &[is_done])
            }
            (Generated::RunDestructor, Subject::Instance(class)) => {
                let destructor = self.program.classes[class].destructor.expect("the subject declares one");
                self.call_key(Key::Function(destructor), &[receiver])
            }
            (_, Subject::Instance(class)) => self.member_by_name(method, class, Subject::Instance, &args),
        }
    }

    /// What a generated method gives where there is nothing to say or to do.
    pub(super) fn empty_answer(&mut self, method: Generated) -> Value {
        use Generated::*;
        match method {
            MarkDestroyed | WriteField | RestoreField | ResumeGenerator | EqualsStruct => self.bool(false),
            _ => self.null(),
        }
    }
}
