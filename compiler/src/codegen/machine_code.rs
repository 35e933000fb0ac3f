//! Compiles Cranelift IR, or finds the result in the cache under a hash of that IR.

use super::Unit;
use super::debug::Listing;
use super::references::{Reference, Translated, place_index};
use crate::cache::bytes::{Reader, Writer};
use crate::cache::{CodeCache, Key};
use crate::ir::tables::PlaceId;
use cranelift_codegen::binemit::Reloc;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::{self as clif, ExternalName, LibCall};
use cranelift_codegen::{CompiledCode, Context, FinalizedMachReloc, FinalizedRelocTarget};
use std::cell::RefCell;
use std::hash::Hash;

/// Those that Cranelift makes for our targets and settings. The cache holds a position in this list.
const RELOCATION_KINDS: [Reloc; 10] = [
    Reloc::Abs4,
    Reloc::Abs8,
    Reloc::X86PCRel4,
    Reloc::X86CallPCRel4,
    Reloc::X86CallPLTRel4,
    Reloc::X86GOTPCRel4,
    Reloc::Arm64Call,
    Reloc::Aarch64AdrPrelPgHi21,
    Reloc::Aarch64AddAbsLo12Nc,
    Reloc::Aarch64AdrGotPage21,
];

/// The one-pass register allocator is quadratic in the edges into a block, so a larger function gets the other.
const MAX_QUICK_BLOCKS: usize = 1000;

/// A function's code, which names everything outside it by a position in the function's own lists.
#[derive(Debug, PartialEq)]
pub struct MachineCode {
    pub bytes: Vec<u8>,
    pub alignment: u32,
    pub relocations: Vec<Relocation>,
    pub calls: Vec<CallSite>,
}

#[derive(Debug, PartialEq)]
pub struct Relocation {
    pub offset: u32,
    pub kind: Reloc,
    pub target: RelocationTarget,
    pub addend: i32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RelocationTarget {
    Reference(u32),
    /// A function of the C library that stands in for an instruction which the baseline CPU lacks.
    Library(LibCall),
}

#[derive(Debug, PartialEq)]
pub struct CallSite {
    pub return_offset: u32,
    pub place: Option<u32>,
}

pub struct Compiled {
    pub owner: Reference,
    pub code: MachineCode,
    pub references: Vec<Reference>,
    pub places: Vec<PlaceId>,
    /// For `-g`.
    pub listing: Option<Listing>,
}

pub struct Compiler<'a> {
    unit: &'a Unit<'a>,
    /// It holds nothing for debuggers, so a build with `-g` goes without.
    cache: Option<&'a CodeCache>,
}

thread_local! {
    /// Cranelift keeps its buffers in this from one function to the next.
    static CONTEXT: RefCell<Context> = RefCell::new(Context::new());
}

impl<'a> Compiler<'a> {
    pub fn new(unit: &'a Unit<'a>, cache: &'a CodeCache) -> Compiler<'a> {
        Compiler { unit, cache: (cache.is_enabled() && !unit.settings.debug_info).then_some(cache) }
    }

    pub fn compile(&self, Translated { owner, function, references, places }: Translated) -> Compiled {
        let entry = self.cache.map(|cache| (cache, self.key(&function)));
        if let Some(code) = entry.and_then(|(cache, key)| MachineCode::decode(&cache.get(&key)?)) {
            return Compiled { owner, code, references, places, listing: None };
        }
        let quick_isa = self.unit.quick_isa.as_ref().filter(|_| function.dfg.num_blocks() <= MAX_QUICK_BLOCKS);
        let isa = &**quick_isa.unwrap_or(&self.unit.isa);
        let (code, listing) = CONTEXT.with_borrow_mut(|context| {
            context.clear();
            context.func = function;
            if let Err(error) = context.compile(isa, &mut ControlPlane::default()) {
                panic!("{}", cranelift_codegen::print_errors::pretty_error(error.func, error.inner));
            }
            let compiled = context.compiled_code().expect("it has been compiled");
            let listing = self.unit.settings.debug_info.then(|| Listing::new(compiled, &places, isa));
            (MachineCode::of(compiled, &context.func), listing)
        });
        if let (Some((cache, key)), Some(bytes)) = (entry, entry.and_then(|_| code.encode())) {
            cache.put(key, bytes);
        }
        Compiled { owner, code, references, places, listing }
    }

    /// The stencil is all of a function but the names of what it refers to, and those are its positions in order.
    fn key(&self, function: &clif::Function) -> Key {
        let mut input = Writer(Vec::with_capacity(64 * function.dfg.num_insts()));
        self.unit.settings.hash(&mut input);
        function.stencil.hash(&mut input);
        function.params.base_srcloc().bits().hash(&mut input);
        input.key()
    }
}

impl Relocation {
    fn of(relocation: &FinalizedMachReloc, function: &clif::Function) -> Relocation {
        let target = match relocation.target {
            FinalizedRelocTarget::ExternalName(ExternalName::User(name)) => {
                RelocationTarget::Reference(function.params.user_named_funcs()[name].index)
            }
            FinalizedRelocTarget::ExternalName(ExternalName::LibCall(call)) => RelocationTarget::Library(call),
            _ => unreachable!("a function refers to nothing else"),
        };
        let addend = relocation.addend.try_into().expect("no reference has a large offset");
        Relocation { offset: relocation.offset, kind: relocation.kind, target, addend }
    }

    fn write(&self, writer: &mut Writer) -> Option<()> {
        let (is_library, index) = match self.target {
            RelocationTarget::Reference(index) => (false, index as usize),
            RelocationTarget::Library(call) => (true, LibCall::all_libcalls().iter().position(|&own| own == call)?),
        };
        writer.number(self.offset);
        writer.number(RELOCATION_KINDS.iter().position(|&kind| kind == self.kind)? as u64);
        writer.number(is_library);
        writer.number(index as u64);
        writer.number(self.addend as u32);
        Some(())
    }

    fn read(reader: &mut Reader) -> Option<Relocation> {
        let offset = reader.number()?;
        let kind = *RELOCATION_KINDS.get(reader.number::<usize>()?)?;
        let target = match reader.number::<u8>()? {
            0 => RelocationTarget::Reference(reader.number()?),
            _ => RelocationTarget::Library(*LibCall::all_libcalls().get(reader.number::<usize>()?)?),
        };
        Some(Relocation { offset, kind, target, addend: reader.number::<u32>()? as i32 })
    }
}

impl MachineCode {
    fn of(compiled: &CompiledCode, function: &clif::Function) -> MachineCode {
        let buffer = &compiled.buffer;
        let stretches = buffer.get_srclocs_sorted();
        let call_site = |return_offset: u32| {
            let stretch = stretches.get(stretches.partition_point(|stretch| stretch.end < return_offset));
            let stretch = stretch.filter(|stretch| stretch.start < return_offset);
            CallSite { return_offset, place: stretch.and_then(|stretch| place_index(stretch.loc)) }
        };
        MachineCode {
            bytes: buffer.data().to_vec(),
            alignment: buffer.alignment,
            relocations: buffer.relocs().iter().map(|relocation| Relocation::of(relocation, function)).collect(),
            calls: buffer.call_sites().map(|call| call_site(call.ret_addr)).collect(),
        }
    }

    fn encode(&self) -> Option<Vec<u8>> {
        let mut writer = Writer::default();
        writer.number(self.alignment);
        writer.number(self.relocations.len() as u64);
        self.relocations.iter().try_for_each(|relocation| relocation.write(&mut writer))?;
        writer.list(self.calls.iter(), |writer, call| {
            writer.number(call.return_offset);
            writer.optional(call.place);
        });
        writer.0.extend(&self.bytes);
        Some(writer.0)
    }

    fn decode(bytes: &[u8]) -> Option<MachineCode> {
        let mut reader = Reader(bytes);
        let alignment = reader.number()?;
        let relocations = reader.list(Relocation::read)?;
        let calls =
            reader.list(|reader| Some(CallSite { return_offset: reader.number()?, place: reader.optional()? }))?;
        Some(MachineCode { bytes: reader.0.to_vec(), alignment, relocations, calls })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn code_comes_back_from_the_cache_as_it_went_in() {
        let relocation = |kind, target| Relocation { offset: 3, kind, target, addend: -4 };
        let code = MachineCode {
            bytes: vec![1, 2, 3, 4, 5, 6, 7],
            alignment: 16,
            relocations: vec![
                relocation(Reloc::X86CallPCRel4, RelocationTarget::Reference(9)),
                relocation(Reloc::Abs8, RelocationTarget::Library(LibCall::FloorF64)),
            ],
            calls: vec![CallSite { return_offset: 7, place: Some(0) }, CallSite { return_offset: 2, place: None }],
        };
        let bytes = code.encode().unwrap();
        assert_eq!(MachineCode::decode(&bytes[..9]), None);
        assert_eq!(MachineCode::decode(&bytes), Some(code));
    }
}
