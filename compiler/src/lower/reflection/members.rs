//! The generated methods that reach a member by a name given at run time.
//!
//! Each compares the name with those that its class adds, and then hands over to its parent's, so an
//! inherited member costs code once and not once for each subclass.

use super::{reflected_methods, reflected_statics};
use crate::ir::{Op, Value};
use crate::lower::Key;
use crate::lower::builder::Builder;
use crate::lower::generated::Subject;
use crate::lower::layouts::Made;
use crate::resolve::hir::*;
use crate::resolve::properties::property_of;

#[derive(Clone, Copy)]
enum Found {
    Method(FunctionId),
    Static(GroupId),
    Field(FieldId),
    Property,
}

/// The first class in the lineage that adds a member for `method` to find.
pub fn nearest_with_members(program: &Program, method: Generated, class: ClassId) -> Option<ClassId> {
    program.lineage(class).find(|&class| !added_members(program, method, class).is_empty())
}

fn added_members(program: &Program, method: Generated, class: ClassId) -> Vec<(Symbol, Found)> {
    let declared = &program.classes[class];
    // A default of an interface yields to any inherited method, so such a class lists all that it has.
    let owners = if declared.interfaces.is_empty() { vec![class] } else { program.supertypes(class) };
    let fields = declared.fields.iter().copied();
    let named_field = |field: FieldId| (program.fields[field].name.text, Found::Field(field));
    let is_guarded = |&field: &FieldId| program.access(Guarded::Write(field)) != Access::Public;
    match method {
        Generated::MethodOf => {
            let groups = owners.into_iter().flat_map(|owner| reflected_methods(program, owner));
            groups.map(|group| (group.name, Found::Method(group.functions[0]))).collect()
        }
        Generated::StaticMethodOf => {
            reflected_statics(program, class).map(|(name, group)| (name, Found::Static(group))).collect()
        }
        Generated::ReadField | Generated::WriteField => {
            let groups = owners.into_iter().flat_map(|owner| &program.classes[owner].methods);
            let properties = groups.filter_map(|&group| property_of(&program.groups[group].name).map(Symbol::from));
            fields.map(named_field).chain(properties.map(|name| (name, Found::Property))).collect()
        }
        // The payload of a variant never changes.
        _ if declared.kind == ClassKind::Variant => Vec::new(),
        Generated::RestoreField => fields.filter(is_guarded).map(named_field).collect(),
        Generated::ForceField => fields.map(named_field).collect(),
        _ => unreachable!("`{method}` takes no name"),
    }
}

impl Builder<'_, '_> {
    /// `subject` makes the subject for a class, and `args` are the receiver, the name, and any value to store.
    pub(in crate::lower) fn member_by_name(
        &mut self,
        method: Generated,
        class: ClassId,
        subject: fn(ClassId) -> Subject,
        args: &[Value],
    ) -> Value {
        let program = self.program;
        self.class = Some(class);
        let meeting = self.meeting();
        for (name, found) in added_members(program, method, class) {
            let [next] = self.blocks();
            let text = self.string(&name);
            let matches = self.emit(Op::Binary(BinaryOp::Eq), &[args[1], text]);
            self.require(matches, next);
            let value = self.use_member(method, subject(class), name, found, args);
            self.deliver(meeting, value, next);
        }
        let inherited = match program.parent(class).and_then(|parent| nearest_with_members(program, method, parent)) {
            Some(ancestor) => self.call_key(Key::Generated(method, subject(ancestor)), args),
            None => self.empty_answer(method),
        };
        self.meet(meeting, inherited)
    }

    fn use_member(&mut self, method: Generated, subject: Subject, name: Symbol, found: Found, args: &[Value]) -> Value {
        let receiver = args[0];
        match (method, found) {
            (_, Found::Method(function)) if matches!(subject, Subject::Instance(_)) => {
                self.make(Made::Bound(function, false), &[receiver])
            }
            (_, Found::Method(function)) => self.make(Made::Undecorated(function), &[]),
            (_, Found::Static(group)) => self.make(Made::Function(group), &[]),
            (Generated::RestoreField, Found::Field(field)) => {
                let value = self.check_slot(args[2], self.program.fields[field].ty);
                self.emit(Op::Store(self.lowerer.field(field)), &[receiver, value]);
                self.bool(true)
            }
            (Generated::ForceField, Found::Field(field)) => {
                self.emit(Op::Store(self.lowerer.field(field)), &[receiver, args[2]])
            }
            (Generated::ReadField, Found::Field(field)) if self.is_plain_field(Guarded::Read(field), name) => {
                self.emit(Op::Load(self.lowerer.field(field)), &[receiver])
            }
            (Generated::ReadField, _) => self.get_member_of(receiver, name),
            _ => {
                self.set_member_of(receiver, name, args[2]);
                self.bool(true)
            }
        }
    }
}
