//! The `Program` that the runtime starts from, and the description of each class.

use super::data::Address;
use super::{Code, Unit};
use crate::abi::{self, representation};
use crate::lower::Hook;
use crate::optimise::infer::lattice::Representation;
use crate::resolve::hir::{ClassId, TypeId};
use rustc_hash::FxHashSet;
use std::mem::{offset_of, size_of};

impl Unit<'_> {
    pub fn describe_program(&mut self, compiled: &[Code]) {
        self.data.put_function(offset_of!(abi::Program, entry), self.ids[&self.world.entry]);
        if let Some(&(_, call)) = self.world.hooks.iter().find(|&&(hook, _)| hook == Hook::Call) {
            self.data.put_function(offset_of!(abi::Program, call), self.ids[&call]);
        }
        let open = self.type_address(TypeId::OPEN);
        self.data.put_pointer(offset_of!(abi::Program, open_type), open);
        self.data.put_u32(offset_of!(abi::Program, threaded), self.world.is_threaded.into());
        for (index, class) in self.world.lowerer.program.runtime_errors().into_iter().enumerate() {
            self.data.put_u32(offset_of!(abi::Program, error_classes) + 4 * index, class.0);
        }

        let count = self.world.lowerer.tables.layouts.len();
        let classes = self.data.reserve(count * size_of::<abi::Class>());
        self.data.put_pointer(offset_of!(abi::Program, classes), classes);
        self.data.put_u32(offset_of!(abi::Program, class_count), count as u32);
        let instantiated: FxHashSet<ClassId> = self.world.lattice.atoms.values().map(|atom| atom.class).collect();
        for class in self.world.lowerer.tables.layouts.ids() {
            let at = classes + class.0 as usize * size_of::<abi::Class>();
            self.describe_class(class, at);
            if instantiated.contains(&class) {
                self.describe_instances(class, at);
            }
        }
        self.describe_calls(compiled);
    }

    /// What tests of types need, which may name a class that has no instances.
    fn describe_class(&mut self, class: ClassId, at: Address) {
        let layout = &self.world.lowerer.tables.layouts[class];
        let (data, types) = (
            &mut self.data,
            [
                (offset_of!(abi::Class, type_of), Some(layout.type_of)),
                (offset_of!(abi::Class, denotes), layout.denotes),
            ],
        );
        let (name, supertypes) = (data.text(layout.name), data.reserve(4 * layout.supertypes.len()));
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
        for (offset, ty) in types.into_iter().filter_map(|(offset, ty)| Some((offset, ty?))) {
            let ty = self.type_address(ty);
            self.data.put_pointer(at + offset, ty);
        }
    }

    fn describe_instances(&mut self, class: ClassId, at: Address) {
        let (data, lowerer) = (&mut self.data, &self.world.lowerer);
        let own = &lowerer.tables.layouts[class].fields;
        let (fields, mut raw) = (data.reserve(own.len() * size_of::<abi::Field>()), 0u64);
        for (index, &field) in own.iter().enumerate() {
            let (layout, at) = (&lowerer.tables.fields[field], fields + index * size_of::<abi::Field>());
            let held_as = match self.fields[field] {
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
        for &(hook, instance) in
            self.world.hooks.iter().filter(|&&(hook, _)| lowerer.has_method(class, hook.method().into()))
        {
            let offset = match hook {
                Hook::ToString => offset_of!(abi::Class, to_string),
                Hook::Equals => offset_of!(abi::Class, equals),
                Hook::Serialize => offset_of!(abi::Class, serialize),
                Hook::Call => continue,
            };
            data.put_function(at + offset, self.ids[&instance]);
        }
    }
}
