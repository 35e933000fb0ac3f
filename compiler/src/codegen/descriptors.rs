//! The `Program` that the runtime starts from, and the description of each class.

use super::data::{Address, Item};
use super::object::Writer;
use crate::abi::{self, representation};
use crate::infer::Representation;
use crate::lower::Hook;
use crate::resolve::hir::{ClassId, TypeId};
use rustc_hash::FxHashSet;
use std::mem::{offset_of, size_of};

impl Writer<'_> {
    pub fn describe_program(&mut self) {
        let roots = &self.unit.program.roots;
        self.data.put_function(offset_of!(abi::Program, entry), self.function(roots.entry));
        if let Some(call) = roots.call {
            self.data.put_function(offset_of!(abi::Program, call), self.function(call));
        }
        let open = self.address_of(Item::Type(TypeId::OPEN));
        self.data.put_pointer(offset_of!(abi::Program, open_type), open);
        self.data.put_u32(offset_of!(abi::Program, threaded), self.typer.facts.is_threaded.into());
        for (index, class) in self.typer.program().runtime_errors().into_iter().enumerate() {
            self.data.put_u32(offset_of!(abi::Program, error_classes) + 4 * index, class.0);
        }

        let count = self.typer.tables().layouts.len();
        let classes = self.data.reserve(count * size_of::<abi::Class>());
        self.data.put_pointer(offset_of!(abi::Program, classes), classes);
        self.data.put_u32(offset_of!(abi::Program, class_count), count as u32);
        let instantiated: FxHashSet<ClassId> = self.typer.facts.instantiated().collect();
        for class in self.typer.tables().layouts.ids() {
            let at = classes + class.0 as usize * size_of::<abi::Class>();
            self.describe_class(class, at);
            if instantiated.contains(&class) {
                self.describe_instances(class, at);
            }
        }
        for (&(class, hook), &root) in &roots.dunders {
            let offset = match hook {
                Hook::ToString => offset_of!(abi::Class, to_string),
                Hook::Equals => offset_of!(abi::Class, equals),
                Hook::Serialize => offset_of!(abi::Class, serialize),
                Hook::Call => unreachable!("no class has its own"),
            };
            self.data.put_function(classes + class.0 as usize * size_of::<abi::Class>() + offset, self.function(root));
        }
    }

    /// What tests of types need, which may name a class that has no instances.
    fn describe_class(&mut self, class: ClassId, at: Address) {
        let layout = &self.typer.tables().layouts[class];
        let data = &mut self.data;
        let name = data.text(layout.name);
        let supertypes = data.reserve(4 * layout.supertypes.len());
        data.put_pointer(at + offset_of!(abi::Class, name), name);
        data.put_u32(at + offset_of!(abi::Class, role), layout.role);
        data.put_u32(at + offset_of!(abi::Class, properties), layout.properties);
        data.put_u32(at + offset_of!(abi::Class, supertype_count), layout.supertypes.len() as u32);
        data.put_pointer(at + offset_of!(abi::Class, supertypes), supertypes);
        data.put_pointer(at + offset_of!(abi::Class, fields), supertypes);
        layout
            .supertypes
            .iter()
            .enumerate()
            .for_each(|(index, supertype)| data.put_u32(supertypes + 4 * index, supertype.0));
        let type_of = self.address_of(Item::Type(layout.type_of));
        self.data.put_pointer(at + offset_of!(abi::Class, type_of), type_of);
        if let Some(denoted) = layout.denotes {
            let denoted = self.address_of(Item::Type(denoted));
            self.data.put_pointer(at + offset_of!(abi::Class, denotes), denoted);
        }
    }

    fn describe_instances(&mut self, class: ClassId, at: Address) {
        let data = &mut self.data;
        let tables = self.typer.tables();
        let own = &tables.layouts[class].fields;
        let fields = data.reserve(own.len() * size_of::<abi::Field>());
        let mut raw = 0u64;
        for (index, &field) in own.iter().enumerate() {
            let layout = &tables.fields[field];
            let at = fields + index * size_of::<abi::Field>();
            let held_as = match self.unit.fields[field] {
                Representation::Float => representation::FLOAT,
                Representation::Int => representation::INT,
                Representation::Unsigned => representation::UNSIGNED,
                Representation::Word | Representation::Bool => representation::WORD,
            };
            raw |= if held_as == representation::WORD { 0 } else { 1 << index };
            let name = data.text(layout.name);
            data.put_pointer(at + offset_of!(abi::Field, name), name);
            data.put(at + offset_of!(abi::Field, representation), held_as.to_le_bytes());
            data.put(at + offset_of!(abi::Field, visibility), layout.visibility.to_le_bytes());
            data.put_u32(at + offset_of!(abi::Field, owner), layout.owner.0);
            data.put_u32(at + offset_of!(abi::Field, holds), layout.holds);
        }
        data.put_u32(at + offset_of!(abi::Class, field_count), own.len() as u32);
        data.put_pointer(at + offset_of!(abi::Class, fields), fields);
        data.put(at + offset_of!(abi::Class, raw_fields), raw.to_le_bytes());
    }
}
