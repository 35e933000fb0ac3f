//! Where a `Send` goes: to each of a few targets directly, or else through its selector's table.

use super::Solver;
use crate::infer::analysis::Outcome;
use crate::infer::lattice::Ty;
use crate::infer::{Callee, Target};
use crate::ir::tables::{Kinds, SelectorId, kind};
use crate::ir::{TemplateId, Value};
use crate::resolve::hir::ClassId;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// Receivers that go the same way.
struct Route {
    /// `None` for the table.
    template: Option<TemplateId>,
    kinds: Kinds,
    receiver: Ty,
}

impl Route {
    /// For every object that no other route lists.
    fn for_objects(template: Option<TemplateId>, receiver: Ty) -> Route {
        Route { template, kinds: Kinds { bits: kind::OBJECT, classes: Vec::new() }, receiver }
    }
}

impl Solver<'_> {
    pub(super) fn send(&mut self, at: Value, selector: SelectorId, args: &[Ty]) -> Outcome {
        let mut targets = Vec::new();
        let mut result = Ty::NEVER;
        let mut survivors = Ty::NEVER;
        let mut own_args: SmallVec<[Ty; 4]> = args.into();
        for route in self.routes(selector, args[0]) {
            own_args[0] = route.receiver;
            let (callee, own) = match route.template {
                Some(template) => {
                    let (instance, own) = self.call(at, template, &own_args);
                    (Callee::Instance(instance), own)
                }
                None => (Callee::Table(selector), self.call_by_table(selector, &own_args)),
            };
            if !own.is_never() {
                result = self.typer().join(result, own);
                survivors = self.typer().join(survivors, route.receiver);
            }
            targets.push(Target { receivers: route.kinds, callee });
        }
        self.drafts[self.current].targets.insert(at, targets);
        Outcome { result, survivors: Some(survivors) }
    }

    fn routes(&mut self, selector: SelectorId, receiver: Ty) -> Vec<Route> {
        let objects = self.typer().restrict(receiver, kind::OBJECT);
        let mut routes = self.object_routes(selector, objects);
        let builtin = self.typer().restrict(receiver, !kind::OBJECT);
        for route in self.routes_by_class(selector, builtin) {
            match routes.iter_mut().find(|other| other.template == route.template) {
                Some(same) => self.merge_routes(same, &route),
                None => routes.push(route),
            }
        }
        routes
    }

    fn merge_routes(&self, route: &mut Route, other: &Route) {
        route.kinds.bits |= other.kinds.bits;
        route.receiver = self.typer().join(route.receiver, other.receiver);
    }

    fn object_routes(&mut self, selector: SelectorId, objects: Ty) -> Vec<Route> {
        let by_table = || vec![Route::for_objects(None, objects)];
        if self.typer().has_family(objects)
            && let Some(family) = self.typer().only_atom(objects)
            && let Some(inherited) = self.inherited_target(family, selector)
        {
            return vec![Route::for_objects(Some(inherited), objects)];
        }
        let typer = self.typer();
        let name = typer.tables().selectors[selector].name;
        let mut listed = typer.without_families(objects);
        let mut families = Ty::NEVER;
        for (family, _) in typer.families(objects) {
            listed = typer.join(listed, typer.answering(family, name));
            families = typer.join(families, typer.single(family));
        }
        if typer.has_family(listed) {
            return by_table();
        }
        let mut routes = self.routes_by_class(selector, listed);
        if routes.len() > self.limits.targets {
            return by_table();
        }
        if !families.is_never() {
            let missing = Some(self.facts.lowerer.missing_target(selector));
            let mut rest = Route::for_objects(missing, families);
            routes
                .extract_if(.., |route| route.template == missing)
                .for_each(|same| self.merge_routes(&mut rest, &same));
            routes.push(rest);
        }
        routes
    }

    /// The receiver holds no family.
    fn routes_by_class(&mut self, selector: SelectorId, receiver: Ty) -> Vec<Route> {
        if receiver.is_never() {
            return Vec::new();
        }
        let mut groups: Vec<(TemplateId, Vec<ClassId>)> = Vec::new();
        let mut positions = FxHashMap::default();
        for class in self.typer().classes(receiver) {
            let template = self.facts.lowerer.target(class, selector);
            let position = *positions.entry(template).or_insert(groups.len());
            if position == groups.len() {
                groups.push((template, Vec::new()));
            }
            groups[position].1.push(class);
        }
        let route = |(template, classes): (TemplateId, Vec<ClassId>)| {
            let kinds = Kinds::of(classes);
            Route { template: Some(template), receiver: self.typer().inside(receiver, &kinds), kinds }
        };
        groups.into_iter().map(route).collect()
    }
}
