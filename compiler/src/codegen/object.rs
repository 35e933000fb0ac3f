//! Lays compiled functions and the data that they refer to out in one object file.

use super::Unit;
use super::data::{Data, Item};
use super::debug::DebugInfo;
use super::entries::word_signature;
use super::machine_code::{Compiled, Relocation, RelocationTarget};
use super::references::Reference;
use crate::infer::{Memo, Typer};
use crate::ir::InstanceId;
use cranelift_codegen::isa::CallConv;
use cranelift_module::{FuncId, Linkage, Module, ModuleReloc, ModuleRelocTarget};
use cranelift_object::{ObjectBuilder, ObjectModule};
use rustc_hash::FxHashMap;

pub struct Writer<'a> {
    pub unit: &'a Unit<'a>,
    pub typer: Typer<'a>,
    pub data: Data,
    module: ObjectModule,
    functions: FxHashMap<Reference, FuncId>,
}

pub fn write(unit: &Unit, compiled: Vec<Compiled>) -> Vec<u8> {
    let builder = ObjectBuilder::new(unit.isa.clone(), "program", cranelift_module::default_libcall_names());
    let mut module = ObjectModule::new(builder.expect("the target has an object format"));
    let globals = compiled.iter().flat_map(|code| &code.references).filter_map(|reference| match *reference {
        Reference::Data(Item::Global(global)) => Some(global),
        _ => None,
    });
    let memo = Memo::default();
    let mut writer = Writer {
        unit,
        typer: Typer::new(&unit.program.facts, &memo),
        data: Data::new(&mut module, globals),
        module,
        functions: FxHashMap::default(),
    };
    let ids = writer.declare_all(&compiled);
    compiled.iter().zip(&ids).for_each(|(code, &id)| writer.define(id, code));
    writer.describe_program();
    writer.describe_calls(&compiled, &ids);
    writer.data.define(&mut writer.module);
    let mut product = writer.module.finish();
    if unit.settings.debug_info {
        let listings = compiled.into_iter().zip(ids).filter_map(|(code, id)| Some((id, code.listing?)));
        DebugInfo::new(&unit.program.facts.lowerer).write(listings, &*unit.isa, &mut product);
    }
    product.emit().expect("the object is well formed")
}

impl Writer<'_> {
    /// Symbols carry the names of the source. Copies of one function are numbered.
    fn declare_all(&mut self, compiled: &[Compiled]) -> Vec<FuncId> {
        let mut copies: FxHashMap<String, u32> = FxHashMap::default();
        let declare = |code: &Compiled| {
            let name = code.owner.symbol(self.unit.program).expect("only a function has code");
            let copy = copies.entry(name.clone()).or_default();
            *copy += 1;
            let name = if *copy == 1 { name } else { format!("{name}.{copy}") };
            self.declare(code.owner, &name, Linkage::Local)
        };
        compiled.iter().map(declare).collect()
    }

    fn declare(&mut self, function: Reference, name: &str, linkage: Linkage) -> FuncId {
        // The calls have been compiled, so the module has no use for the true signature.
        let signature = word_signature(CallConv::SystemV, 0, 0);
        let id = self.module.declare_function(name, linkage, &signature).expect("no datum has this name");
        self.functions.insert(function, id);
        id
    }

    pub fn function(&self, id: InstanceId) -> FuncId {
        self.functions[&Reference::Function(id)]
    }

    fn define(&mut self, id: FuncId, compiled: &Compiled) {
        let code = &compiled.code;
        let resolve = |relocation| self.resolve(relocation, &compiled.references);
        let relocations: Vec<ModuleReloc> = code.relocations.iter().map(resolve).collect();
        self.module
            .define_function_bytes(id, code.alignment.into(), &code.bytes, &relocations)
            .expect("each function is defined once");
    }

    fn resolve(&mut self, relocation: &Relocation, references: &[Reference]) -> ModuleReloc {
        let mut addend = i64::from(relocation.addend);
        let name = match relocation.target {
            RelocationTarget::Library(call) => ModuleRelocTarget::LibCall(call),
            RelocationTarget::Reference(index) => match references[index as usize] {
                Reference::Data(item) => {
                    addend += self.address_of(item) as i64;
                    self.data.id.into()
                }
                function => self.functions.get(&function).copied().unwrap_or_else(|| self.import(function)).into(),
            },
        };
        ModuleReloc { offset: relocation.offset, kind: relocation.kind, name, addend }
    }

    fn import(&mut self, function: Reference) -> FuncId {
        assert!(!matches!(function, Reference::Function(_) | Reference::Stub(_)), "a callee has not been compiled");
        let symbol = function.symbol(self.unit.program).expect("a function has a symbol");
        self.declare(function, &symbol, Linkage::Import)
    }
}
