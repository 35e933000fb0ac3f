//! DWARF for `-g`: line tables, functions with the calls inlined in them, and how to unwind each.

use super::references::place_index;
use crate::ir::tables::{Place, PlaceId, Tables};
use crate::lower::Lowerer;
use crate::resolve::hir;
use crate::source::Sources;
use cranelift_codegen::CompiledCode;
use cranelift_codegen::gimli::write::{
    Address, AttributeValue, DwarfUnit, EndianVec, FileId, FrameTable, LineProgram, LineString, Range, RangeList,
    RelocateWriter, Relocation, RelocationTarget, Sections, UnitEntryId,
};
use cranelift_codegen::gimli::{self, Encoding, LittleEndian};
use cranelift_codegen::isa::TargetIsa;
use cranelift_codegen::isa::unwind::{UnwindInfo, systemv};
use cranelift_module::FuncId;
use cranelift_object::ObjectProduct;
use cranelift_object::object::{self, RelocationEncoding, RelocationFlags, RelocationKind, SectionKind};
use gebc_grammar::ast::Span;
use rustc_hash::FxHashMap;

const ENCODING: Encoding = Encoding { format: gimli::Format::Dwarf32, version: 4, address_size: 8 };

/// Where each stretch of a function's machine code came from.
pub struct Listing {
    size: u32,
    stretches: Vec<(std::ops::Range<u32>, PlaceId)>,
    unwinding: Option<systemv::UnwindInfo>,
}

impl Listing {
    pub fn new(code: &CompiledCode, places: &[PlaceId], isa: &dyn TargetIsa) -> Listing {
        let stretches = code
            .buffer
            .get_srclocs_sorted()
            .iter()
            .filter_map(|stretch| Some((stretch.start..stretch.end, places[place_index(stretch.loc)? as usize])));
        let unwinding = match code.create_unwind_info(isa) {
            Ok(Some(UnwindInfo::SystemV(info))) => Some(info),
            _ => None,
        };
        Listing { size: code.buffer.total_size(), stretches: stretches.collect(), unwinding }
    }
}

fn address(function: FuncId, offset: u32) -> Address {
    Address::Symbol { symbol: function.as_u32() as usize, addend: offset.into() }
}

/// A call as a debugger shows it. Like a trace, it leaves out the library's own.
#[derive(Clone, Copy)]
struct Frame {
    function: hir::FunctionId,
    span: Span,
    /// With `function`, this tells one inlined copy from another.
    caller: Option<PlaceId>,
}

pub(super) struct DebugInfo<'a> {
    program: &'a hir::Program,
    tables: &'a Tables,
    sources: &'a Sources,
    dwarf: DwarfUnit,
    /// The entry that the copies of each function refer to.
    origins: FxHashMap<hir::FunctionId, UnitEntryId>,
}

impl<'a> DebugInfo<'a> {
    pub(super) fn new(lowerer: &'a Lowerer) -> DebugInfo<'a> {
        let Lowerer { program, tables, sources, .. } = lowerer;
        let mut dwarf = DwarfUnit::new(ENCODING);
        // An absolute folder would make the binary depend on where it was built.
        let folder = ".";
        let name = "<program>";
        let text = |text: &str| LineString::String(text.into());
        dwarf.unit.line_program = LineProgram::new(ENCODING, Default::default(), text(folder), None, text(name), None);
        let root = dwarf.unit.get_mut(dwarf.unit.root());
        let producer = concat!("gebc ", env!("CARGO_PKG_VERSION"));
        for (key, text) in
            [(gimli::DW_AT_producer, producer), (gimli::DW_AT_name, name), (gimli::DW_AT_comp_dir, folder)]
        {
            root.set(key, AttributeValue::String(text.into()));
        }
        root.set(gimli::DW_AT_low_pc, AttributeValue::Address(Address::Constant(0)));
        DebugInfo { program, tables, sources, dwarf, origins: FxHashMap::default() }
    }

    pub(super) fn write(
        mut self,
        listings: impl Iterator<Item = (FuncId, Listing)>,
        isa: &dyn TargetIsa,
        product: &mut ObjectProduct,
    ) {
        let mut frames = FrameTable::default();
        let common = isa.create_systemv_cie().map(|common| frames.add_cie(common));
        let mut described = Vec::new();
        for (id, listing) in listings {
            if self.describe(id, &listing) {
                described.push((id, 0..listing.size));
            }
            if let (Some(common), Some(unwinding)) = (common, listing.unwinding) {
                frames.add_fde(common, unwinding.to_fde(address(id, 0)));
            }
        }
        self.set_ranges(self.dwarf.unit.root(), described);

        let mut sections = Sections::new(Section { bytes: EndianVec::new(LittleEndian), relocations: Vec::new() });
        self.dwarf.write(&mut sections).expect("the entries are valid DWARF");
        frames.write_debug_frame(&mut sections.debug_frame).expect("Cranelift's unwinding is valid DWARF");
        add_sections(&sections, product);
    }

    /// Outermost first.
    fn frames(&self, place: PlaceId) -> Vec<Frame> {
        let chain =
            std::iter::successors(Some(self.tables.places[place]), |place| Some(self.tables.places[place.caller?]));
        let shown = chain.filter_map(|Place { function, span, caller }| {
            let function = function.filter(|_| self.sources.file(span).path.is_some())?;
            Some(Frame { function, span, caller })
        });
        shown.collect::<Vec<_>>().into_iter().rev().collect()
    }

    /// Tells whether the function holds any of the user's code.
    fn describe(&mut self, id: FuncId, listing: &Listing) -> bool {
        let stretches = listing.stretches.iter().map(|(range, place)| (range.start, self.frames(*place)));
        let mut stretches: Vec<(u32, Vec<Frame>)> = stretches.filter(|(_, frames)| !frames.is_empty()).collect();
        stretches.reverse();
        stretches.dedup_by_key(|(start, _)| *start);
        stretches.reverse();
        let Some(outermost) = stretches.first().map(|(_, frames)| frames[0]) else { return false };

        let entry = self.add_copy(self.dwarf.unit.root(), gimli::DW_TAG_subprogram, outermost.function);
        let attributes = self.dwarf.unit.get_mut(entry);
        attributes.set(gimli::DW_AT_low_pc, AttributeValue::Address(address(id, 0)));
        attributes.set(gimli::DW_AT_high_pc, AttributeValue::Udata(listing.size.into()));
        self.add_inlined(entry, id, listing, &stretches);

        // The prologue belongs to the line that declares the function.
        let declared = Some(self.program.functions[outermost.function].span);
        let declared = declared.filter(|span| self.sources.file(*span).path.is_some()).unwrap_or(outermost.span);
        let innermost = stretches.iter().map(|(start, frames)| (*start, frames[frames.len() - 1].span));
        self.dwarf.unit.line_program.begin_sequence(Some(address(id, 0)));
        let mut previous = None;
        for (index, (offset, span)) in std::iter::once((0, declared)).chain(innermost).enumerate() {
            let (file, line) = self.line(span);
            if previous.replace((file, line)) != Some((file, line)) || index == 1 {
                let row = self.dwarf.unit.line_program.row();
                row.address_offset = offset.into();
                row.file = file;
                row.line = line;
                row.prologue_end = index == 1;
                self.dwarf.unit.line_program.generate_row();
            }
        }
        self.dwarf.unit.line_program.end_sequence(listing.size.into());
        true
    }

    /// Code without a place counts as part of the stretch before it, as it does in the line table.
    fn add_inlined(&mut self, function: UnitEntryId, id: FuncId, listing: &Listing, stretches: &[(u32, Vec<Frame>)]) {
        let mut indices = FxHashMap::default();
        let mut copies: Vec<(UnitEntryId, Vec<std::ops::Range<u32>>)> = Vec::new();
        for (position, (start, frames)) in stretches.iter().enumerate() {
            let end = stretches.get(position + 1).map_or(listing.size, |(next, _)| *next);
            let mut parent = function;
            for (call, callee) in frames.iter().zip(&frames[1..]) {
                let index = *indices.entry((parent, callee.function, callee.caller)).or_insert_with(|| {
                    let entry = self.add_copy(parent, gimli::DW_TAG_inlined_subroutine, callee.function);
                    let (file, line) = self.line(call.span);
                    self.dwarf.unit.get_mut(entry).set(gimli::DW_AT_call_file, AttributeValue::FileIndex(Some(file)));
                    self.dwarf.unit.get_mut(entry).set(gimli::DW_AT_call_line, AttributeValue::Udata(line));
                    copies.push((entry, Vec::new()));
                    copies.len() - 1
                });
                let (entry, ranges) = &mut copies[index];
                match ranges.last_mut() {
                    Some(last) if last.end == *start => last.end = end,
                    _ => ranges.push(*start..end),
                }
                parent = *entry;
            }
        }
        for (entry, ranges) in copies {
            self.set_ranges(entry, ranges.into_iter().map(|range| (id, range)));
        }
    }

    fn add_copy(&mut self, parent: UnitEntryId, tag: gimli::DwTag, function: hir::FunctionId) -> UnitEntryId {
        let unit = &mut self.dwarf.unit;
        let origin = *self.origins.entry(function).or_insert_with(|| {
            let origin = unit.add(unit.root(), gimli::DW_TAG_subprogram);
            let name = self.program.functions[function].frame_name.as_str();
            unit.get_mut(origin).set(gimli::DW_AT_name, AttributeValue::String(name.into()));
            unit.get_mut(origin).set(gimli::DW_AT_inline, AttributeValue::Inline(gimli::DW_INL_inlined));
            origin
        });
        let copy = unit.add(parent, tag);
        unit.get_mut(copy).set(gimli::DW_AT_abstract_origin, AttributeValue::UnitRef(origin));
        copy
    }

    fn set_ranges(&mut self, entry: UnitEntryId, ranges: impl IntoIterator<Item = (FuncId, std::ops::Range<u32>)>) {
        let ranges = ranges.into_iter().filter(|(_, range)| !range.is_empty());
        let ranges =
            ranges.map(|(id, range)| Range::StartEnd { begin: address(id, range.start), end: address(id, range.end) });
        let list = self.dwarf.unit.ranges.add(RangeList(ranges.collect()));
        self.dwarf.unit.get_mut(entry).set(gimli::DW_AT_ranges, AttributeValue::RangeListRef(list));
    }

    fn line(&mut self, span: Span) -> (FileId, u64) {
        let (file, line) = self.sources.line(span);
        let lines = &mut self.dwarf.unit.line_program;
        (lines.add_file(LineString::String(file.name.as_str().into()), lines.default_directory(), None), line.into())
    }
}

#[derive(Clone)]
struct Section {
    bytes: EndianVec<LittleEndian>,
    relocations: Vec<Relocation>,
}

impl RelocateWriter for Section {
    type Writer = EndianVec<LittleEndian>;

    fn writer(&self) -> &Self::Writer {
        &self.bytes
    }

    fn writer_mut(&mut self) -> &mut Self::Writer {
        &mut self.bytes
    }

    fn relocate(&mut self, relocation: Relocation) {
        self.relocations.push(relocation);
    }
}

fn add_sections(sections: &Sections<Section>, product: &mut ObjectProduct) {
    let mut added = Vec::new();
    let Ok(()) = sections.for_each(|name, section| {
        if !section.bytes.slice().is_empty() {
            let id = product.object.add_section(Vec::new(), name.name().into(), SectionKind::Debug);
            product.object.append_section_data(id, section.bytes.slice(), 1);
            added.push((name, id, section));
        }
        Ok::<(), std::convert::Infallible>(())
    });
    for (_, id, section) in &added {
        for &Relocation { offset, size, target, addend, .. } in &section.relocations {
            let symbol = match target {
                RelocationTarget::Symbol(index) => product.function_symbol(FuncId::from_u32(index as u32)),
                RelocationTarget::Section(wanted) => {
                    let (_, id, _) = added.iter().find(|(name, ..)| *name == wanted).expect("its target was written");
                    product.object.section_symbol(*id)
                }
            };
            let kind = RelocationKind::Absolute;
            let encoding = RelocationEncoding::Generic;
            let flags = RelocationFlags::Generic { kind, encoding, size: size * 8 };
            let relocation = object::write::Relocation { offset: offset as u64, symbol, addend, flags };
            product.object.add_relocation(*id, relocation).expect("every target has absolute relocations");
        }
    }
}
