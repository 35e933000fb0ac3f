//! Making instances: type arguments, defaults, constructors and what follows them.

use super::builder::{Builder, Heading};
use super::calls::Invocation;
use super::signatures::{Signature, no_constructor_message};
use super::{Key, initialised_fields};
use crate::abi::flag;
use crate::ir::tables::{Shape, ShapeId, kind};
use crate::ir::{Op, Value};
use crate::resolve::hir::*;
use crate::resolve::properties::property_of;
use crate::rules::binding;

/// Why a class can have no instances.
pub fn obstacle(program: &Program, class: ClassId) -> Option<String> {
    let name = program.class_name(class);
    let is_abstract = |decorators: &[Decorator]| find_decorator(decorators, "abstract").is_some();
    match program.classes[class].kind {
        ClassKind::Variant => None,
        ClassKind::Interface => Some(format!("cannot instantiate interface {name}")),
        ClassKind::Enum | ClassKind::Builtin | ClassKind::Constant => Some(format!("cannot instantiate {name}")),
        ClassKind::Class if program.classes[class].is_static => Some(format!("cannot instantiate static class {name}")),
        ClassKind::Class if is_abstract(&program.classes[class].decorators) => {
            Some(format!("cannot instantiate abstract class {name}"))
        }
        ClassKind::Class => {
            let groups = program
                .lineage(class)
                .flat_map(|class| &program.classes[class].methods)
                .map(|&group| &program.groups[group]);
            let suspects =
                groups.filter(|group| group.functions.iter().any(|&id| is_abstract(&program.functions[id].decorators)));
            let mut methods =
                suspects.flat_map(|group| program.find_methods(class, group.name)).map(|id| &program.functions[id]);
            let has_field = |method: &Function| {
                property_of(&method.name.text).is_some_and(|name| program.find_field(class, name.into()).is_some())
            };
            let missing = methods.find(|method| is_abstract(&method.decorators) && !has_field(method))?;
            Some(format!("cannot instantiate {name}: abstract method {} is not implemented", missing.frame_name))
        }
    }
}

impl Builder<'_, '_> {
    pub(super) fn construct(&mut self, class: ClassId, shape: &Shape, values: &[Value]) -> Value {
        let shape = self.lowerer.tables.shapes.intern(shape.clone());
        let is_restricted = |&id: &FunctionId| self.program.access(Guarded::Function(id)) != Access::Public;
        let caller = self.caller.filter(|_| self.program.find_constructors(class).iter().any(is_restricted));
        self.call_key(Key::New(class, shape, caller), values)
    }

    /// Calls what the class's decorators gave. An instance of another class then stands in for this one.
    pub(super) fn construct_decorated(&mut self, class: ClassId, shape: &Shape, values: &[Value]) -> Value {
        let Some(wrapper) = self.program.classes[class].wrapper else { return self.construct(class, shape, values) };
        let wrapper = self.read(wrapper);
        let wrapper = self.or_else(wrapper, |this| this.class_value(class));
        let made = self.send_shaped(wrapper, Dunder::Invoke, shape, values);
        let is_object = self.is_kind(made, kind::OBJECT);
        self.when(is_object, |this| {
            let fits = this.is_type(made, this.program.class_type(class));
            let stands_in = this.emit(Op::Not, &[fits]);
            this.when(stands_in, |this| _ = this.emit(Op::SetFlag(class.0 << flag::STAMP_SHIFT), &[made]));
        });
        made
    }

    pub(super) fn new_instance(&mut self, class: ClassId, shape: ShapeId, caller: Option<ClassId>) -> Heading {
        self.caller = caller;
        let program = self.program;
        let shape = self.lowerer.tables.shapes[shape].clone();
        let declared = &program.classes[class];
        self.in_library = program.modules[declared.module].is_library;
        let values = self.params(shape.value_count());
        let instance = match obstacle(program, class) {
            Some(message) => self.fail(&message),
            None if declared.kind == ClassKind::Variant => self.new_variant(class, &shape, &values),
            None => self.new_object(class, &shape, &values),
        };
        self.exit_with(instance);
        let per_call = !declared.type_params.is_empty() || program.find_constructors(class).len() > 1;
        Heading { name: format!("new {}", program.class_name(class)), per_call }
    }

    fn new_variant(&mut self, class: ClassId, shape: &Shape, values: &[Value]) -> Value {
        let fields = &self.program.classes[class].fields;
        let Some(args) = self.payload_values(class, shape, &values[shape.type_args..]) else {
            let name = self.program.class_name(class);
            return self.fail(&format!("{name} expects {} values, got {}", fields.len(), shape.names.len()));
        };
        if fields.is_empty() {
            return self.class_value(class);
        }
        let args: Vec<Value> = fields
            .iter()
            .zip(args)
            .map(|(&field, value)| self.check_slot(value, self.program.fields[field].ty))
            .collect();
        let variant = self.emit(Op::Alloc(class, None), &[]);
        for (&field, value) in fields.iter().zip(args) {
            self.emit(Op::Store(self.lowerer.field(field)), &[variant, value]);
        }
        variant
    }

    /// One value for each field of a variant. `None` if the arguments are known not to fit.
    fn payload_values(&mut self, variant: ClassId, shape: &Shape, args: &[Value]) -> Option<Vec<Value>> {
        let parameters = binding::payload_parameters(self.program, variant);
        if !shape.packed {
            let matching = binding::bind(&parameters, &shape.names);
            return matching.fits().then(|| self.matched_values(matching, args));
        }
        let signature =
            Signature::Parameters { callee: self.program.class_name(variant), parameters: parameters.clone() };
        let signature = self.string(&signature.text());
        self.call_core(CoreFunction::BindArguments, &[args[0], signature]);
        Some(self.unpacked_values(&parameters, args[0]))
    }

    fn new_object(&mut self, class: ClassId, shape: &Shape, values: &[Value]) -> Value {
        let program = self.program;
        let bindings = self.bind_class_types(class, shape, values);
        let own: Vec<Value> = bindings[..program.classes[class].type_params.len()].iter().map(|&(_, ty)| ty).collect();
        let is_unit = program.classes[class].is_struct && self.lowerer.tables.layouts[class].fields.is_empty();
        let object = self.emit(if is_unit { Op::Singleton(class) } else { Op::Alloc(class, None) }, &own);
        self.receiver = Some(object);
        self.class = Some(class);
        for (param, ty) in bindings {
            self.emit(Op::Store(self.lowerer.classes.bindings[&param]), &[object, ty]);
        }
        let assigned = initialised_fields::find(program, class);
        let null = self.null();
        for declared in program.lineage(class).map(|class| &program.classes[class]) {
            let unset = declared
                .fields
                .iter()
                .filter(|field| !assigned.contains(field))
                .map(|&field| self.lowerer.field(field));
            let methods = declared.methods.iter().flat_map(|&group| &program.groups[group].functions);
            let wrappers = methods.filter_map(|method| self.lowerer.classes.decorated_methods.get(method).copied());
            for field in unset.chain(wrappers).collect::<Vec<_>>() {
                self.emit(Op::Store(field), &[object, null]);
            }
        }
        self.initialise_fields(class, object);
        let shape_without_types = Shape { type_args: 0, ..shape.clone() };
        self.run_constructor(class, &Invocation::new(Some(object), &shape_without_types, &values[shape.type_args..]));
        if program.classes[class].is_struct {
            self.receiver = None;
            return self.settled(object);
        }
        if program.classes[class].is_immutable {
            self.emit(Op::Freeze, &[object]);
        }
        if program.lineage(class).any(|class| program.classes[class].destructor.is_some()) {
            self.call_core(CoreFunction::RegisterMortal, &[object]);
        }
        self.receiver = None;
        object
    }

    /// The binding of every type parameter in the lineage, the class's own first.
    fn bind_class_types(&mut self, class: ClassId, shape: &Shape, values: &[Value]) -> Vec<(TypeParamId, Value)> {
        let program = self.program;
        let own = &program.classes[class].type_params;
        let constructors = program.find_constructors(class).iter().map(|&id| &program.functions[id]);
        let mut fitting = constructors.filter(|function| {
            !own.is_empty() && !shape.packed && binding::bind_function(program, function, &shape.names).fits()
        });
        let typed = match fitting.find(|function| {
            function.params.iter().any(|param| param.ty.is_some_and(|ty| !program.type_params_in(ty).is_empty()))
        }) {
            Some(function) => {
                let args = self.bound_values(function, shape, values);
                self.typed_arguments(function, &args)
            }
            None => Vec::new(),
        };
        // What each class passes to its parent, as in `extends Base<T>`.
        let passed =
            program.lineage(class).filter_map(|class| Some((program.parent(class)?, program.classes[class].parent?)));
        let passed = passed.flat_map(|(parent, ty)| {
            program.classes[parent]
                .type_params
                .iter()
                .enumerate()
                .map(move |(index, &param)| (param, program.type_parts(ty).get(index).copied()))
        });
        let passed: Vec<(TypeParamId, TypeId)> =
            passed.map(|(param, ty)| (param, ty.unwrap_or(TypeId::OPEN))).collect();

        let mut bindings = Vec::new();
        for (index, &param) in own.iter().enumerate() {
            let mut names = vec![param];
            for &(inherited, ty) in &passed {
                names.extend(
                    matches!(program.types[ty], Type::Param(from) if names.contains(&from)).then_some(inherited),
                );
            }
            let bound = if index < shape.type_args { values[index] } else { self.infer_type_argument(&names, &typed) };
            self.check_constraint(param, bound, &typed);
            bindings.push((param, bound));
        }
        for (param, ty) in passed {
            let known = |this: &mut Self, wanted| {
                bindings.iter().find(|&&(own, _)| own == wanted).map_or_else(|| this.open_type(), |&(_, ty)| ty)
            };
            let bound = self.type_with(ty, &mut { known });
            bindings.push((param, bound));
        }
        bindings
    }

    pub(super) fn initialise_fields(&mut self, class: ClassId, object: Value) {
        let initialisers: Vec<FunctionId> =
            self.program.lineage(class).filter_map(|class| self.program.classes[class].initialiser).collect();
        for initialiser in initialisers.into_iter().rev() {
            self.call_key(Key::Function(initialiser), &[object]);
        }
    }

    /// Runs the constructor that `class` declares or inherits, and then locks its set-once fields.
    pub(super) fn run_constructor(&mut self, class: ClassId, call: &Invocation) -> Value {
        match self.program.permitted(self.program.find_constructors(class), self.caller).as_deref() {
            Err(reason) => _ = self.fail(&format!("the constructor of {} is {reason}", self.program.class_name(class))),
            Ok([]) if call.shape.names.is_empty() || call.shape.packed => {}
            Ok([]) => _ = self.fail(&no_constructor_message(self.program, class)),
            Ok(constructors) => _ = self.call_best(constructors, call),
        }
        // After `this(..)`, the constructor that chained may still assign set-once fields.
        let is_chained = self.function.is_some_and(|function| self.program.functions[function].class == Some(class));
        // A struct is locked in each copy that is made to change it.
        if is_chained || self.program.classes[class].is_struct {
            return self.null();
        }
        let locks = self.program.lineage(class).fold(0, |locks, class| locks | self.set_once_flag(class));
        if let (1.., Some(object)) = (locks, call.receiver) {
            self.emit(Op::SetFlag(locks), &[object]);
        }
        self.null()
    }

    /// The flag that locks the set-once fields which `class` itself declares, or 0.
    pub(super) fn set_once_flag(&self, class: ClassId) -> u32 {
        let has_any = |&class: &ClassId| {
            self.program.classes[class].fields.iter().any(|&field| self.program.fields[field].is_set_once)
        };
        let above = self.program.lineage(class).skip(1).filter(has_any).count() as u32;
        // Past the last bit, classes share one and so lock a little early.
        if has_any(&class) { flag::CONSTRUCTED << above.min(flag::STAMP_SHIFT - 3) } else { 0 }
    }

    pub(super) fn implicit_parent_constructor(&mut self, constructor: FunctionId) {
        if let Some(parent) = initialised_fields::implicit_parent(self.program, constructor) {
            self.run_constructor(parent, &Invocation::new(self.receiver, &Shape::default(), &[]));
        }
    }
}
