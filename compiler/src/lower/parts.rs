//! What keeps the [parts](crate::load::parts) of a joint program from seeing one another: only the modules of the
//! running part start, and reflection lists only those. The functions called here are in `load/switch.gb`.

use super::Key;
use super::builder::Builder;
use crate::ir::Value;
use crate::ir::tables::Shape;
use crate::resolve::hir::*;
use crate::resolve::queries::CORE;
use rustc_hash::FxHashMap;
use std::hash::Hash;

impl Builder<'_, '_> {
    pub(super) fn start_modules(&mut self) {
        let program = self.program;
        let start = |this: &mut Self, module: ModuleId| {
            _ = this.call_key(Key::Function(program.modules[module].top_level), &[])
        };
        if !program.parts.is_joint() {
            return program.modules.ids().for_each(|module| start(self, module));
        }
        start(self, CORE);
        start(self, switch(program));
        for (index, part) in (0..).zip(parts(program)) {
            let index = self.int(index);
            let is_running = self.call_switch(SwitchFunction::IsRunning, &[index]);
            self.when(is_running, |this| part[1..].iter().for_each(|&module| start(this, module)));
        }
    }

    /// Narrows the result of `programClasses` to the running part.
    pub(super) fn own_classes(&mut self, all: Value) -> Value {
        let program = self.program;
        if !program.parts.is_joint() {
            return all;
        }
        let indexes = indexes(listed_classes(program, &every_module(program)));
        let section =
            |part: &[ModuleId]| listed_classes(program, part).iter().map(|class| indexes[class].to_string()).collect();
        let table = self.string(&table(program, section));
        self.call_switch(SwitchFunction::OwnClasses, &[all, table])
    }

    /// What `text` gives for the modules of the running part.
    pub(super) fn text_of_running_part(&mut self, text: fn(&Program, &[ModuleId]) -> String) -> Value {
        let program = self.program;
        if !program.parts.is_joint() {
            return self.string(&text(program, &every_module(program)));
        }
        let running = self.call_switch(SwitchFunction::RunningPart, &[]);
        let parts: Vec<Vec<ModuleId>> = parts(program).collect();
        self.pick(running, &parts, |this, part| this.string(&text(program, part)))
    }

    fn call_switch(&mut self, name: SwitchFunction, args: &[Value]) -> Value {
        let Some(&Binding::Function(group)) = self.program.modules[switch(self.program)].exports.get(&name.symbol())
        else {
            panic!("the switch of a joint program has no function `{name}`")
        };
        self.call_group(group, &Shape::positional(args.len()), args)
    }
}

pub(super) fn every_module(program: &Program) -> Vec<ModuleId> {
    program.modules.ids().collect()
}

/// The classes that reflection lists in a program of these modules.
pub(super) fn listed_classes(program: &Program, modules: &[ModuleId]) -> Vec<ClassId> {
    let own = indexes(modules.iter().filter(|&&module| !program.modules[module].is_library).collect());
    let is_listed = |class: &Class| class.kind == ClassKind::Class && own.contains_key(&class.module);
    let mut classes: Vec<ClassId> = program.classes.ids().filter(|&id| is_listed(&program.classes[id])).collect();
    classes.sort_by_key(|&id| own[&program.classes[id].module]);
    classes
}

/// Those that reflection can find by name, the entry first.
pub(super) fn listed_modules(program: &Program, modules: &[ModuleId]) -> Vec<ModuleId> {
    let imported = aliases(program, modules);
    let is_listed = |module: &ModuleId| !program.modules[*module].is_library || imported.contains_key(module);
    modules.iter().rev().copied().filter(is_listed).collect()
}

/// The names that the user's modules among these import each module by.
pub(super) fn aliases(program: &Program, modules: &[ModuleId]) -> FxHashMap<ModuleId, Vec<Symbol>> {
    let own = modules.iter().map(|&module| &program.modules[module]).filter(|module| !module.is_library);
    let mut aliases = FxHashMap::<ModuleId, Vec<Symbol>>::default();
    for import in own.flat_map(|module| &module.imports) {
        aliases.entry(import.module).or_default().push(import.name.text);
    }
    aliases
}

fn switch(program: &Program) -> ModuleId {
    program.modules.ids().last().expect("a program has a module")
}

fn parts(program: &Program) -> impl Iterator<Item = Vec<ModuleId>> {
    program.parts.orders().iter().map(|order| order.iter().map(|&module| ModuleId(module as u32)).collect())
}

fn indexes<T: Eq + Hash>(items: Vec<T>) -> FxHashMap<T, usize> {
    items.into_iter().zip(0..).collect()
}

fn table(program: &Program, section: impl Fn(&[ModuleId]) -> Vec<String>) -> String {
    let sections: Vec<String> = parts(program).map(|part| section(&part).join(",")).collect();
    sections.join(";")
}
