//! A final program to an object file. Only this stage knows Cranelift.
//!
//! Each function is translated and compiled alone, in parallel. It names what lies outside it by
//! [`references`] of its own, so its machine code does not depend on the rest of the program and can be cached.
//! Then [`object`] lays everything out.

mod arithmetic;
mod calls;
mod collections;
mod compact;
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
mod machine_code;
mod memory;
mod object;
mod references;
mod selector_tables;
mod stubs;
mod traces;
mod unsigned;
mod values;
mod vectors;
mod verdicts;

use crate::arena::Arena;
use crate::cache::CodeCache;
use crate::diagnostic::Diagnostic;
use crate::infer::{Representation, Typers};
use crate::ir::InstanceId;
use crate::ir::tables::FieldRef;
use crate::optimise::FinalProgram;
use crate::progress::{Progress, Stage};
use cranelift_codegen::isa::{self, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use machine_code::{Compiled, Compiler};
use references::{Reference, Translated};
use rustc_hash::FxHashSet;
use stubs::Stub;
use target_lexicon::{Architecture, Triple};

#[derive(Hash)]
pub struct Settings<'a> {
    pub triple: &'a Triple,
    /// Otherwise the code is made as quickly as it can be.
    pub optimises: bool,
    pub debug_info: bool,
    pub verifies: bool,
}

/// What all the functions of one object share.
struct Unit<'a> {
    program: &'a FinalProgram<'a>,
    settings: &'a Settings<'a>,
    isa: OwnedTargetIsa,
    /// For `-O0`: the same target, with the register allocator that takes one pass.
    quick_isa: Option<OwnedTargetIsa>,
    fields: Arena<FieldRef, Representation>,
    /// The target may show one thread's stores to another out of order.
    needs_fences: bool,
}

pub fn generate(
    program: &FinalProgram,
    settings: &Settings,
    cache: &CodeCache,
    progress: &Progress,
) -> Result<Vec<u8>, Diagnostic> {
    let unit = Unit::new(program, settings)?;
    let compiler = Compiler::new(&unit, cache);
    progress.begin(Stage::Generate, Some(program.order.len()));
    // Callers are larger and come last, so going backwards leaves no thread with a long one at the end.
    let callers_first: Vec<InstanceId> = program.order.iter().rev().copied().collect();
    let mut compiled: Vec<Compiled> = Typers::new(&program.facts).map(callers_first, |typer, id| {
        let compile = || compiler.compile(function::translate(&unit, typer, id));
        let compiled = progress.time_function(&program.functions[id].name, Stage::Generate, compile);
        progress.advance();
        compiled
    });
    compiled.reverse();
    let stubs = stubs_used(compiled.iter().flat_map(|code| &code.references));
    compiled.extend(stubs.into_iter().map(|stub| compiler.compile(stubs::translate(&unit, stub))));
    Ok(object::write(&unit, compiled))
}

/// For `--emit clif`.
pub fn print(program: &FinalProgram, settings: &Settings) -> Result<String, Diagnostic> {
    let unit = Unit::new(program, settings)?;
    let translated =
        Typers::new(&program.facts).map(&program.order, |typer, &id| function::translate(&unit, typer, id));
    let stubs = stubs_used(translated.iter().flat_map(|function| &function.references));
    let stubs = stubs.into_iter().map(|stub| stubs::translate(&unit, stub));
    Ok(translated.into_iter().chain(stubs).map(|function: Translated| function.print(program)).collect())
}

fn stubs_used<'r>(references: impl Iterator<Item = &'r Reference>) -> Vec<Stub> {
    let mut seen = FxHashSet::default();
    let stubs =
        references.filter_map(|reference| if let Reference::Stub(stub) = *reference { Some(stub) } else { None });
    stubs.filter(|&stub| seen.insert(stub)).collect()
}

impl<'a> Unit<'a> {
    fn new(program: &'a FinalProgram<'a>, settings: &'a Settings<'a>) -> Result<Unit<'a>, Diagnostic> {
        Ok(Unit {
            program,
            settings,
            isa: target(settings, "backtracking")?,
            quick_isa: (!settings.optimises).then(|| target(settings, "single_pass")).transpose()?,
            fields: program.facts.field_representations(),
            needs_fences: program.facts.is_threaded && settings.triple.architecture != Architecture::X86_64,
        })
    }
}

fn target(settings: &Settings, register_allocator: &str) -> Result<OwnedTargetIsa, Diagnostic> {
    let switch = |is_on: bool| if is_on { "true" } else { "false" };
    let values = [
        ("opt_level", if settings.optimises { "speed" } else { "none" }),
        ("regalloc_algorithm", register_allocator),
        ("enable_verifier", switch(settings.verifies)),
        ("enable_pinned_reg", "true"),
        ("preserve_frame_pointers", "true"),
        ("unwind_info", switch(settings.debug_info)),
        ("is_pic", "false"),
        ("log2_min_function_alignment", "4"),
    ];
    let mut flags = settings::builder();
    values.into_iter().for_each(|(name, value)| flags.set(name, value).expect("Cranelift has this setting"));
    // No feature is enabled, so the code runs on the target's baseline CPU.
    let isa = isa::lookup(settings.triple.clone())
        .map_err(|error| Diagnostic::general(format!("cannot compile for {}: {error}", settings.triple)))?;
    Ok(isa.finish(settings::Flags::new(flags)).expect("the settings suit the target"))
}
