//! Finding the modules, classes and functions of a program by name.
//!
//! Each kind has a table of text that gives a number for a name, and a switch that gives the value for a
//! number. The kinds are apart, so a program that looks up a class does not reach every function.
//! A table has a line `name=entry` for each name, and the first line with a name wins:
//!
//! | Table | Line | Meaning |
//! |---|---|---|
//! | Modules | `models=3` | Module 3 has this name, or is imported by it |
//! | Classes, functions | `User=3:0,5:8` | In module 3 the name is value 0, and in module 5 it is value 8 |

use crate::ir::{Op, Value};
use crate::lower::builder::Builder;
use crate::lower::layouts::Made;
use crate::lower::parts::{aliases, every_module, listed_classes, listed_modules};
use crate::resolve::hir::*;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::fmt::Write;

fn module_table(program: &Program, modules: &[ModuleId]) -> String {
    let mut aliases = aliases(program, modules);
    let mut table = String::from("\n");
    for module in listed_modules(program, modules) {
        let mut names = aliases.remove(&module).unwrap_or_default();
        names.push(program.modules[module].name);
        names.sort();
        names.dedup();
        names.iter().for_each(|name| _ = writeln!(table, "{name}={}", module.0));
    }
    table
}

/// The modules that a name without a module is sought in, as in `,5,3,`.
fn search_order(program: &Program, modules: &[ModuleId]) -> String {
    let own = modules.iter().rev().filter(|&&module| !program.modules[module].is_library);
    let numbers: Vec<String> = own.map(|module| module.0.to_string()).collect();
    format!(",{},", numbers.join(","))
}

/// A line for each module: its name, then those of the classes and functions that it exports, with commas between.
fn module_exports(program: &Program) -> String {
    let mut lines = vec![String::new(); program.modules.len()];
    for id in listed_modules(program, &every_module(program)) {
        let module = &program.modules[id];
        let exported = named_values(&module.exports).into_iter().map(|(name, _)| name.as_str());
        lines[id.0 as usize] = std::iter::once(module.name.as_str()).chain(exported).collect::<Vec<_>>().join(",");
    }
    lines.join("\n")
}

/// The table of classes or that of functions, and the value for each of its numbers.
fn value_table(program: &Program, wants_classes: bool) -> (String, Vec<Made>) {
    let mut entries: BTreeMap<Symbol, Vec<String>> = BTreeMap::new();
    let mut values = Vec::new();
    let mut numbers = FxHashMap::default();
    for id in listed_modules(program, &every_module(program)) {
        let module = &program.modules[id];
        for (name, value) in named_values(if module.is_library { &module.exports } else { &module.names }) {
            if matches!(value, Made::ClassValue(_)) != wants_classes {
                continue;
            }
            let number = *numbers.entry(value).or_insert_with(|| {
                values.push(value);
                values.len() - 1
            });
            entries.entry(name).or_default().push(format!("{}:{number}", id.0));
        }
    }
    let mut table = String::from("\n");
    entries.iter().for_each(|(name, entry)| _ = writeln!(table, "{name}={}", entry.join(",")));
    (table, values)
}

/// The classes and functions among a module's names, sorted.
fn named_values(names: &FxHashMap<Symbol, Binding>) -> Vec<(Symbol, Made)> {
    let value = |(&name, &binding): (&Symbol, &Binding)| match binding {
        Binding::Function(group) => Some((name, Made::Function(group))),
        Binding::Class(class) => Some((name, Made::ClassValue(class))),
        Binding::Local(_) | Binding::Alias(_) | Binding::Module(_) => None,
    };
    let mut values: Vec<(Symbol, Made)> = names.iter().filter_map(value).collect();
    values.sort_by_key(|&(name, _)| name);
    values
}

impl Builder<'_, '_> {
    pub(in crate::lower) fn listing(&mut self, listing: Listing) -> Value {
        let program = self.program;
        match listing {
            Listing::ProgramClasses => self.program_classes(),
            Listing::ModuleTable => self.text_of_running_part(module_table),
            Listing::SearchOrder => self.text_of_running_part(search_order),
            Listing::ModuleExports => self.string(&module_exports(program)),
            Listing::ClassTable | Listing::FunctionTable => {
                let (table, _) = value_table(program, listing == Listing::ClassTable);
                self.string(&table)
            }
            Listing::ClassNumbered | Listing::FunctionNumbered => {
                let (_, values) = value_table(program, listing == Listing::ClassNumbered);
                let number = self.param();
                self.pick(number, &values, |this, &made| this.make(made, &[]))
            }
        }
    }

    fn program_classes(&mut self) -> Value {
        let all = self.list(&[]);
        for class in listed_classes(self.program, &every_module(self.program)) {
            let value = self.class_value(class);
            self.emit(Op::Push(true), &[all, value]);
        }
        self.own_classes(all)
    }
}
