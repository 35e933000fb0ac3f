//! Optimised functions to an object file. Only this stage knows Cranelift.

mod arithmetic;
mod calls;
mod collections;
mod comparisons;
mod conversions;
mod data;
mod debug;
mod descriptors;
mod entries;
mod flat;
mod function;
mod instructions;
mod kinds;
mod lookups;
mod memory;
mod traces;
mod unsigned;
mod values;
mod vectors;

use crate::arena::Arena;
use crate::diagnostic::Diagnostic;
use crate::ir::InstanceId;
use crate::ir::tables::FieldRef;
use crate::optimise::infer::World;
use crate::optimise::infer::lattice::Representation;
use crate::optimise::{Function, Optimiser};
use crate::pipeline::{Emit, Options};
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::isa::{self, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_codegen::{Context, ir as clif};
use cranelift_frontend::FunctionBuilderContext;
use cranelift_module::{FuncId, Linkage, Module, ModuleReloc};
use cranelift_object::{ObjectBuilder, ObjectModule};
use data::Data;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

/// What all the functions of one object share.
struct Unit<'p> {
    world: World<'p>,
    module: ObjectModule,
    data: Data,
    fields: Arena<FieldRef, Representation>,
    ids: FxHashMap<InstanceId, FuncId>,
    stubs: FxHashMap<entries::Entry, FuncId>,
    /// Translated, and waiting to be compiled.
    translated: Vec<(FuncId, clif::Function)>,
    /// The target may show one thread's stores to another out of order.
    needs_fences: bool,
}

/// A compiled function.
struct Code {
    id: FuncId,
    context: Context,
}

pub fn generate(optimiser: Optimiser, options: &Options) -> Result<Vec<u8>, Diagnostic> {
    let Optimiser { mut world, functions, order, .. } = optimiser;
    let isa = target(options)?;
    let builder = ObjectBuilder::new(isa.clone(), "program", cranelift_module::default_libcall_names())
        .expect("the target has an object format");
    let mut module = ObjectModule::new(builder);
    let mut unit = Unit {
        data: Data::new(&mut module, order.iter().map(|id| &functions[id].body)),
        fields: world.field_representations(),
        needs_fences: world.is_threaded && options.triple.architecture != target_lexicon::Architecture::X86_64,
        world,
        module,
        ids: FxHashMap::default(),
        stubs: FxHashMap::default(),
        translated: Vec::new(),
    };
    unit.declare(&functions, &order);
    let mut scratch = FunctionBuilderContext::new();
    for &id in &order {
        let translated = function::translate(&mut unit, &functions, id, &mut scratch);
        unit.translated.push((unit.ids[&id], translated));
    }
    if options.emit == Emit::Clif {
        let name = |id: FuncId| unit.module.declarations().get_function_decl(id).linkage_name(id);
        return Ok(unit
            .translated
            .iter()
            .map(|(id, function)| format!("; {}\n{function}\n", name(*id)))
            .collect::<String>()
            .into());
    }

    let compiled = compile_all(std::mem::take(&mut unit.translated), &isa);
    for Code { id, context } in &compiled {
        let buffer = &context.compiled_code().expect("it has been compiled").buffer;
        let relocations: Vec<_> = buffer
            .relocs()
            .iter()
            .map(|relocation| ModuleReloc::from_mach_reloc(relocation, &context.func, *id))
            .collect();
        unit.module
            .define_function_bytes(*id, buffer.alignment.into(), buffer.data(), &relocations)
            .expect("each function is defined once");
    }
    unit.describe_program(&compiled);
    unit.data.define(&mut unit.module);
    let mut product = unit.module.finish();
    if options.debug_info {
        debug::DebugInfo::new(&unit.world.lowerer).write(&compiled, &*isa, &mut product);
    }
    Ok(product.emit().expect("the object is well formed"))
}

fn target(options: &Options) -> Result<OwnedTargetIsa, Diagnostic> {
    let mut flags = settings::builder();
    let verifies = crate::pipeline::verifies().to_string();
    let values = [
        ("opt_level", if options.optimise { "speed" } else { "none" }),
        ("enable_verifier", &verifies),
        ("enable_pinned_reg", "true"),
        ("preserve_frame_pointers", "true"),
        ("unwind_info", if options.debug_info { "true" } else { "false" }),
        ("is_pic", "false"),
        ("log2_min_function_alignment", "4"),
    ];
    values.into_iter().for_each(|(name, value)| flags.set(name, value).expect("Cranelift has this setting"));
    // No feature is enabled, so the code runs on the target's baseline CPU.
    let isa = isa::lookup(options.triple.clone())
        .map_err(|error| Diagnostic::general(format!("cannot compile for {}: {error}", options.triple)))?;
    Ok(isa.finish(settings::Flags::new(flags)).expect("the settings suit the target"))
}

fn compile_all(mut functions: Vec<(FuncId, clif::Function)>, isa: &OwnedTargetIsa) -> Vec<Code> {
    // The largest go first, so that no thread is left with one at the end.
    functions.sort_by_key(|(_, function)| std::cmp::Reverse(function.dfg.num_insts()));
    let compile = |(id, function)| {
        let mut context = Context::for_function(function);
        if let Err(error) = context.compile(&**isa, &mut ControlPlane::default()) {
            panic!("{}", cranelift_codegen::print_errors::pretty_error(error.func, error.inner));
        }
        Code { id, context }
    };
    let mut compiled: Vec<Code> = functions.into_iter().par_bridge().map(compile).collect();
    compiled.sort_by_key(|code| code.id);
    compiled
}

impl Unit<'_> {
    /// Symbols carry the names of the source. Copies of one function are numbered.
    fn declare(&mut self, functions: &FxHashMap<InstanceId, Function>, order: &[InstanceId]) {
        let mut copies: FxHashMap<&str, u32> = FxHashMap::default();
        for &id in order {
            let function = &functions[&id];
            let copy = copies.entry(&function.name).or_default();
            *copy += 1;
            // The prefix keeps a function from sharing its symbol with one of the C library.
            let name =
                if *copy == 1 { format!("gb.{}", function.name) } else { format!("gb.{}.{copy}", function.name) };
            let signature = self.signature(id, function);
            self.ids
                .insert(id, self.module.declare_function(&name, Linkage::Local, &signature).expect("the name is new"));
        }
    }
}
