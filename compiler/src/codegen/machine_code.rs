//! Compiles Cranelift IR, or finds the result in the cache under a hash of that IR.

use super::Unit;
use super::debug::Listing;
use super::references::{Reference, Translated, place_index};
use crate::cache::{CodeCache, Key};
use crate::ir::tables::PlaceId;
use cranelift_codegen::binemit::Reloc;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::{self as clif, ExternalName, LibCall};
use cranelift_codegen::{CompiledCode, Context, FinalizedMachReloc, FinalizedRelocTarget};
use std::cell::RefCell;
use std::hash::{Hash, Hasher};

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

/// Stands for a position where there is none.
const NONE: u32 = u32::MAX;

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
        let (code, listing) = CONTEXT.with_borrow_mut(|context| {
            context.clear();
            context.func = function;
            if let Err(error) = context.compile(&*self.unit.isa, &mut ControlPlane::default()) {
                panic!("{}", cranelift_codegen::print_errors::pretty_error(error.func, error.inner));
            }
            let compiled = context.compiled_code().expect("it has been compiled");
            let listing = self.unit.settings.debug_info.then(|| Listing::new(compiled, &places, &*self.unit.isa));
            (MachineCode::of(compiled, &context.func), listing)
        });
        if let (Some((cache, key)), Some(bytes)) = (entry, entry.and_then(|_| code.encode())) {
            cache.put(key, bytes);
        }
        Compiled { owner, code, references, places, listing }
    }

    /// The stencil is all of a function but the names of what it refers to, and those are its positions in order.
    fn key(&self, function: &clif::Function) -> Key {
        let mut input = HashInput(Vec::with_capacity(64 * function.dfg.num_insts()));
        self.unit.settings.hash(&mut input);
        function.stencil.hash(&mut input);
        function.params.base_srcloc().bits().hash(&mut input);
        blake3::hash(&input.0).into()
    }
}

/// Gathers what `Hash` writes, since BLAKE3 is slow when fed a few bytes at a time.
struct HashInput(Vec<u8>);

impl HashInput {
    /// As LEB128. Most numbers are small, and no encoding is the start of another.
    #[inline]
    fn write_number(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.0.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.0.push(number as u8);
    }
}

impl Hasher for HashInput {
    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(bytes);
    }

    #[inline]
    fn write_u32(&mut self, number: u32) {
        self.write_number(number.into());
    }

    #[inline]
    fn write_usize(&mut self, number: usize) {
        self.write_number(number as u64);
    }

    fn finish(&self) -> u64 {
        unreachable!("only the bytes are wanted")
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

    fn encode(&self) -> Option<[u32; 5]> {
        let kind = RELOCATION_KINDS.iter().position(|&kind| kind == self.kind)? as u32;
        let [reference, library] = match self.target {
            RelocationTarget::Reference(index) => [index, NONE],
            RelocationTarget::Library(call) => {
                [NONE, LibCall::all_libcalls().iter().position(|&own| own == call)? as u32]
            }
        };
        Some([self.offset, kind, reference, library, self.addend as u32])
    }

    fn decode([offset, kind, reference, library, addend]: [u32; 5]) -> Option<Relocation> {
        let target = match reference {
            NONE => RelocationTarget::Library(*LibCall::all_libcalls().get(library as usize)?),
            index => RelocationTarget::Reference(index),
        };
        Some(Relocation { offset, kind: *RELOCATION_KINDS.get(kind as usize)?, target, addend: addend as i32 })
    }
}

/// Takes the next few little-endian words.
fn take_words<const COUNT: usize>(bytes: &mut &[u8]) -> Option<[u32; COUNT]> {
    let mut words = [0; COUNT];
    for word in &mut words {
        let (first, rest) = bytes.split_first_chunk()?;
        *word = u32::from_le_bytes(*first);
        *bytes = rest;
    }
    Some(words)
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

    /// Three words give the alignment and the lengths of the two lists. The lists follow, and then the code.
    fn encode(&self) -> Option<Vec<u8>> {
        let mut words = vec![self.alignment, self.relocations.len() as u32, self.calls.len() as u32];
        for relocation in &self.relocations {
            words.extend(relocation.encode()?);
        }
        words.extend(self.calls.iter().flat_map(|call| [call.return_offset, call.place.unwrap_or(NONE)]));
        let mut bytes: Vec<u8> = words.into_iter().flat_map(u32::to_le_bytes).collect();
        bytes.extend(&self.bytes);
        Some(bytes)
    }

    fn decode(mut bytes: &[u8]) -> Option<MachineCode> {
        let [alignment, relocation_count, call_count] = take_words(&mut bytes)?;
        let relocations = (0..relocation_count).map(|_| Relocation::decode(take_words(&mut bytes)?));
        let relocations = relocations.collect::<Option<_>>()?;
        let call =
            |[return_offset, place]: [u32; 2]| CallSite { return_offset, place: (place != NONE).then_some(place) };
        let calls = (0..call_count).map(|_| take_words(&mut bytes).map(call)).collect::<Option<_>>()?;
        Some(MachineCode { bytes: bytes.to_vec(), alignment, relocations, calls })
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
        assert_eq!(MachineCode::decode(&bytes[..20]), None);
        assert_eq!(MachineCode::decode(&bytes), Some(code));
    }
}
