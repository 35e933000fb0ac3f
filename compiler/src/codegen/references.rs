//! How a function names what lies outside it. It numbers each such thing, and each place in the source, in the
//! order that it meets them, so the same body gives the same Cranelift IR in any program.

use super::data::Item;
use super::entries::Entry;
use super::stubs::Stub;
use crate::arena::{Interner, ids};
use crate::ir::InstanceId;
use crate::ir::tables::PlaceId;
use crate::optimise::FinalProgram;
use crate::resolve::hir::FunctionId;
use cranelift_codegen::ir::{self as clif, ExtFuncData, ExternalName, GlobalValueData, SourceLoc, UserExternalName};
use rustc_hash::FxHashMap;
use std::fmt::Write;

ids! {
    ReferenceId = "reference";
    LocalPlaceId = "place";
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Reference {
    Function(InstanceId),
    Stub(Stub),
    Entry(Entry),
    Native(FunctionId),
    /// A native that an operation calls.
    Symbol(&'static str),
    Data(Item),
}

impl Reference {
    /// The symbol of a function. Those of the program's own may still have to be numbered.
    pub fn symbol(self, program: &FinalProgram) -> Option<String> {
        Some(match self {
            // The prefix keeps a function from sharing its symbol with one of the C library.
            Reference::Function(id) => format!("gb.{}", program.functions[id].name),
            Reference::Stub(stub) => stub.symbol(),
            Reference::Entry(entry) => entry.symbol().into(),
            Reference::Native(native) => super::calls::native_symbol(program.facts.program(), native),
            Reference::Symbol(symbol) => symbol.into(),
            Reference::Data(_) => return None,
        })
    }
}

/// What one function has referred to so far.
#[derive(Default)]
pub struct References {
    all: Interner<ReferenceId, Reference>,
    functions: FxHashMap<Reference, clif::FuncRef>,
    data: FxHashMap<Item, clif::GlobalValue>,
    places: Interner<LocalPlaceId, PlaceId>,
}

impl References {
    fn name(&mut self, reference: Reference, within: &mut clif::Function) -> ExternalName {
        let index = self.all.intern(reference).0;
        ExternalName::User(within.declare_imported_user_function(UserExternalName { namespace: 0, index }))
    }

    pub fn function(
        &mut self,
        callee: Reference,
        within: &mut clif::Function,
        signature: impl FnOnce() -> clif::Signature,
    ) -> clif::FuncRef {
        if let Some(&known) = self.functions.get(&callee) {
            return known;
        }
        let name = self.name(callee, within);
        let signature = within.import_signature(signature());
        // Everything is linked into one executable, so every call is a near one.
        let function = within.import_function(ExtFuncData { name, signature, colocated: true, patchable: false });
        self.functions.insert(callee, function);
        function
    }

    pub fn data(&mut self, item: Item, within: &mut clif::Function) -> clif::GlobalValue {
        if let Some(&known) = self.data.get(&item) {
            return known;
        }
        let name = self.name(Reference::Data(item), within);
        let symbol = GlobalValueData::Symbol { name, offset: 0.into(), colocated: true, tls: false };
        let value = within.create_global_value(symbol);
        self.data.insert(item, value);
        value
    }

    /// Cranelift keeps a location as its distance from the function's first, and reads -1 as "none".
    /// Even numbers are never that far apart.
    pub fn location(&mut self, place: PlaceId) -> SourceLoc {
        SourceLoc::new(self.places.intern(place).0 * 2)
    }

    pub fn finish(self, owner: Reference, function: clif::Function) -> Translated {
        let references = self.all.items().values().copied().collect();
        Translated { owner, function, references, places: self.places.items().values().copied().collect() }
    }
}

/// The position in a function's `places` that a location stands for.
pub fn place_index(location: SourceLoc) -> Option<u32> {
    (!location.is_default()).then(|| location.bits() / 2)
}

/// A function in Cranelift IR, with what its numbers stand for.
pub struct Translated {
    pub owner: Reference,
    pub function: clif::Function,
    pub references: Vec<Reference>,
    pub places: Vec<PlaceId>,
}

impl Translated {
    pub fn print(&self, program: &FinalProgram) -> String {
        let mut text = format!("; {}\n", self.owner.symbol(program).unwrap_or_default());
        for (index, reference) in self.references.iter().enumerate() {
            if let Some(symbol) = reference.symbol(program) {
                _ = writeln!(text, ";   u0:{index} is {symbol}");
            }
        }
        text + &format!("{}\n", self.function)
    }
}
