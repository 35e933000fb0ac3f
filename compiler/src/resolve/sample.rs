//! Small resolved programs, for unit tests.

use super::hir::*;
use crate::load::{self, Entry, Grants, Loaded, Purpose};
use crate::lower::Lowerer;

pub struct Sample {
    pub program: Program,
    loaded: Loaded,
}

impl Sample {
    pub fn new(source: &str) -> Sample {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("sample.gb");
        std::fs::write(&path, source).unwrap();
        let Ok(loaded) = load::load(&Entry::File(&path), Purpose::Build, Grants::default()) else {
            panic!("the sample does not parse")
        };
        let (program, diagnostics) = super::resolve(&loaded, &ImplicitCases::default());
        let messages: Vec<&str> = diagnostics.iter().map(|found| found.message.as_str()).collect();
        assert!(messages.is_empty(), "{messages:?}");
        Sample { program, loaded }
    }

    pub fn lowerer(&self) -> Lowerer<'_> {
        Lowerer::new(&self.program, &self.loaded.sources, true)
    }

    pub fn binding(&self, name: &str) -> Binding {
        self.program.modules.values().last().unwrap().names[&name.into()]
    }

    pub fn overloads(&self, name: &str) -> &[FunctionId] {
        let Binding::Function(group) = self.binding(name) else { panic!("`{name}` is not a function") };
        &self.program.groups[group].functions
    }

    pub fn class(&self, name: &str) -> ClassId {
        let Binding::Class(class) = self.binding(name) else { panic!("`{name}` is not a class") };
        class
    }
}
