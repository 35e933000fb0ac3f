//! Finds what a program may run from names alone. Each template that it reaches has one instance.

use crate::abi;
use crate::arena::Arena;
use crate::infer::{Convention, Facts, Promise, Roots, SelectorTable};
use crate::ir::tables::SelectorId;
use crate::ir::{InstanceId, Op, TemplateId};
use crate::lower::{Answers, Hook, Key, Lowerer, Template};
use crate::progress::Progress;
use crate::resolve::hir::{ClassId, MemberName};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::sync::Arc;

pub struct Reached<'p> {
    pub facts: Facts<'p>,
    pub templates: Arena<InstanceId, (Arc<Template>, Convention)>,
    pub instances: FxHashMap<TemplateId, InstanceId>,
    pub selector_tables: BTreeMap<SelectorId, SelectorTable>,
    pub roots: Roots,
}

/// What has been found so far under one folded name.
#[derive(Default)]
struct Named {
    classes: Vec<ClassId>,
    selectors: Vec<SelectorId>,
}

struct Search<'p> {
    reached: Reached<'p>,
    names: FxHashMap<MemberName, Named>,
    /// The classes that have an answer for every name.
    answering_all: Vec<ClassId>,
}

pub fn by_name<'p>(lowerer: Lowerer<'p>, progress: &Progress) -> Reached<'p> {
    let runtime_errors = lowerer.program.runtime_errors();
    let reached = Reached {
        facts: Facts::unproven(lowerer),
        templates: Arena::default(),
        instances: FxHashMap::default(),
        selector_tables: BTreeMap::new(),
        roots: Roots { entry: InstanceId(0), call: None, dunders: BTreeMap::new() },
    };
    let mut search = Search { reached, names: FxHashMap::default(), answering_all: Vec::new() };
    search.reached.roots.entry = search.root(Key::Entry);
    (0..abi::class::WORD_STORE).for_each(|builtin| search.add_receiver(ClassId(builtin)));
    runtime_errors.into_iter().for_each(|error| search.add_class(error));
    let mut next = InstanceId(0);
    while let Some((template, _)) = search.reached.templates.get(next).cloned() {
        template.body.listed().for_each(|(_, inst)| search.follow(inst.op));
        next.0 += 1;
        progress.advance();
    }
    search.reached
}

impl Search<'_> {
    fn follow(&mut self, op: Op) {
        match op {
            Op::Call(template) => _ = self.instance(template, Convention::Boxed),
            Op::Send(selector) => self.add_selector(selector),
            Op::Alloc(class, _) | Op::Singleton(class) => self.add_class(class),
            Op::Native(function, _) => {
                let promise = Promise::of(&self.reached.facts.program().functions[function]);
                self.reached.facts.note_native(promise);
                if promise.calls_back() {
                    self.reached.roots.call = Some(self.root(Key::Hook(Hook::Call)));
                }
            }
            _ => {}
        }
    }

    fn instance(&mut self, template: TemplateId, convention: Convention) -> InstanceId {
        let Reached { facts, templates, instances, .. } = &mut self.reached;
        *instances.entry(template).or_insert_with(|| templates.push((facts.lowerer.template(template), convention)))
    }

    fn root(&mut self, key: Key) -> InstanceId {
        let template = self.reached.facts.lowerer.template_id(key);
        self.instance(template, Convention::Runtime)
    }

    fn add_class(&mut self, class: ClassId) {
        let (_, is_new) = self.reached.facts.add_object(class, Box::default());
        if !is_new {
            return;
        }
        self.add_receiver(class);
        for hook in Hook::DUNDERS {
            let lowerer = &self.reached.facts.lowerer;
            if lowerer.made(class).is_none() && lowerer.hooked_method(class, hook).is_some() {
                let root = self.root(Key::Hook(hook));
                self.reached.roots.dunders.insert((class, hook), root);
            }
        }
    }

    fn add_receiver(&mut self, class: ClassId) {
        let mut selectors = Vec::new();
        match self.reached.facts.lowerer.answered_names(class) {
            Answers::Only(names) => {
                for name in names {
                    let named = self.names.entry(name).or_default();
                    named.classes.push(class);
                    selectors.extend(&named.selectors);
                }
            }
            Answers::Everything => {
                self.answering_all.push(class);
                selectors.extend(self.reached.selector_tables.keys());
            }
        }
        selectors.into_iter().for_each(|selector| self.add_entry(selector, class));
    }

    fn add_selector(&mut self, selector: SelectorId) {
        if self.reached.selector_tables.contains_key(&selector) {
            return;
        }
        let missing = self.reached.facts.lowerer.missing_target(selector);
        let missing = self.instance(missing, Convention::Boxed);
        self.reached.selector_tables.insert(selector, SelectorTable { entries: BTreeMap::new(), missing });
        let name = self.reached.facts.tables().selectors[selector].name.folded();
        let named = self.names.entry(name).or_default();
        named.selectors.push(selector);
        for class in [&named.classes[..], &self.answering_all].concat() {
            self.add_entry(selector, class);
        }
    }

    fn add_entry(&mut self, selector: SelectorId, class: ClassId) {
        let target = self.reached.facts.lowerer.target(class, selector);
        let entry = self.instance(target, Convention::Boxed);
        let table = self.reached.selector_tables.get_mut(&selector).expect("the selector has been sent");
        table.entries.insert(class, entry);
    }
}
