//! The table that turns return addresses into the frames of a trace.

use super::{Code, Unit};
use crate::abi;
use crate::arena::Interner;
use crate::ir::tables::PlaceId;
use cranelift_codegen::ir::SourceLoc;
use std::mem::{offset_of, size_of};

/// Cranelift keeps a location as its distance from the function's first, and reads -1 as "none".
/// Even numbers are never that far apart.
pub(super) fn location_of(place: PlaceId) -> SourceLoc {
    SourceLoc::new(place.0 * 2)
}

pub(super) fn place_at(location: SourceLoc) -> PlaceId {
    PlaceId(location.bits() / 2)
}

impl Unit<'_> {
    pub fn describe_calls(&mut self, compiled: &[Code]) {
        // Only the places of calls go in the table, under numbers of their own.
        let mut used = Interner::<PlaceId, PlaceId>::default();
        let mut calls: Vec<(u32, PlaceId)> = Vec::new();
        let functions = self.data.reserve(compiled.len() * size_of::<abi::FunctionCode>());
        for (index, code) in compiled.iter().enumerate() {
            let buffer = &code.context.compiled_code().expect("it has been compiled").buffer;
            let (ranges, first) = (buffer.get_srclocs_sorted(), calls.len());
            for call in buffer.call_sites() {
                let range = ranges.get(ranges.partition_point(|range| range.end < call.ret_addr));
                let place = range
                    .filter(|range| range.start < call.ret_addr && !range.loc.is_default())
                    .map(|range| place_at(range.loc));
                calls.push((call.ret_addr, used.intern(place.unwrap_or(PlaceId::HIDDEN))));
            }
            let at = functions + index * size_of::<abi::FunctionCode>();
            self.data.put_function(at + offset_of!(abi::FunctionCode, address), code.id);
            self.data.put_u32(at + offset_of!(abi::FunctionCode, size), buffer.total_size());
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
        let (data, lowerer) = (&mut self.data, &self.world.lowerer);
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
                let (function, file) =
                    (data.text(lowerer.program.functions[function].frame_name), data.text(file.name.as_str().into()));
                data.put_pointer(at + offset_of!(abi::Place, function), function);
                data.put_pointer(at + offset_of!(abi::Place, file), file);
                data.put_u32(at + offset_of!(abi::Place, line), line);
            }
        }
    }
}
