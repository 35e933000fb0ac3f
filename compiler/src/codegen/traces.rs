//! The table that turns return addresses into the frames of a trace.

use super::machine_code::Compiled;
use super::object::Writer;
use crate::abi;
use crate::arena::Interner;
use crate::ir::tables::PlaceId;
use cranelift_module::FuncId;
use std::mem::{offset_of, size_of};

impl Writer<'_> {
    pub fn describe_calls(&mut self, compiled: &[Compiled], ids: &[FuncId]) {
        // Only the places of calls go in the table, under numbers of their own.
        let mut used = Interner::<PlaceId, PlaceId>::default();
        let mut calls: Vec<(u32, PlaceId)> = Vec::new();
        let functions = self.data.reserve(compiled.len() * size_of::<abi::FunctionCode>());
        for (index, Compiled { code, places, .. }) in compiled.iter().enumerate() {
            let first = calls.len();
            for call in &code.calls {
                let place = call.place.map_or(PlaceId::HIDDEN, |position| places[position as usize]);
                calls.push((call.return_offset, used.intern(place)));
            }
            let at = functions + index * size_of::<abi::FunctionCode>();
            self.data.put_function(at + offset_of!(abi::FunctionCode, address), ids[index]);
            self.data.put_u32(at + offset_of!(abi::FunctionCode, size), code.bytes.len() as u32);
            self.data.put_u32(at + offset_of!(abi::FunctionCode, first_call), first as u32);
            self.data.put_u32(at + offset_of!(abi::FunctionCode, call_count), (calls.len() - first) as u32);
        }
        let sites = self.data.reserve(calls.len() * size_of::<abi::CallSite>());
        for (index, (offset, place)) in calls.into_iter().enumerate() {
            let at = sites + index * size_of::<abi::CallSite>();
            self.data.put_u32(at + offset_of!(abi::CallSite, return_offset), offset);
            self.data.put_u32(at + offset_of!(abi::CallSite, place), place.0);
        }
        self.data.put_pointer(offset_of!(abi::Program, functions), functions);
        self.data.put_u32(offset_of!(abi::Program, function_count), compiled.len() as u32);
        self.data.put_pointer(offset_of!(abi::Program, calls), sites);
        self.describe_places(used);
    }

    fn describe_places(&mut self, mut used: Interner<PlaceId, PlaceId>) {
        let data = &mut self.data;
        let lowerer = &self.typer.facts.lowerer;
        let mut places = Vec::new();
        while let Some(&id) = used.items().get(PlaceId(places.len() as u32)) {
            let place = lowerer.tables.places[id];
            places.push((place, place.caller.map_or(abi::NO_PLACE, |caller| used.intern(caller).0)));
        }
        let table = data.reserve(places.len() * size_of::<abi::Place>());
        data.put_pointer(offset_of!(abi::Program, places), table);
        for (index, (place, caller)) in places.into_iter().enumerate() {
            let at = table + index * size_of::<abi::Place>();
            data.put_u32(at + offset_of!(abi::Place, caller), caller);
            if let Some(function) = place.function {
                let (file, line) = lowerer.sources.line(place.span);
                let function = data.text(lowerer.program.functions[function].frame_name);
                let file = data.text(file.name.as_str().into());
                data.put_pointer(at + offset_of!(abi::Place, function), function);
                data.put_pointer(at + offset_of!(abi::Place, file), file);
                data.put_u32(at + offset_of!(abi::Place, line), line);
            }
        }
    }
}
