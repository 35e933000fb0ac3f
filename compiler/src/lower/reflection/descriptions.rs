//! What the source says of a class or a function. The keys of each record are those that `reflect` shows.

use super::text::{Data, Description};
use super::{is_public, reflected_methods, reflected_statics};
use crate::lower::Lowerer;
use crate::resolve::hir::*;
use crate::resolve::properties::GET;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Described {
    Class(ClassId),
    /// The first overload speaks for all, except that each adds its decorators.
    Overloads(GroupId),
    Function(FunctionId),
}

/// The names that `dir` gives for an instance, sorted, with commas between.
pub fn member_names(program: &Program, class: ClassId) -> String {
    let methods = program.supertypes(class).into_iter().flat_map(|owner| reflected_methods(program, owner));
    let fields = program.lineage(class).flat_map(|owner| &program.classes[owner].fields);
    let is_readable = |&name: &Symbol| {
        let getter = program.find_accessor(class, GET, name);
        getter.is_some_and(|getter| program.access(Guarded::Function(getter)) == Access::Public)
    };
    let mut names: Vec<Symbol> = methods.map(|group| group.name).collect();
    names.extend(fields.filter(|&&field| is_public(program, field)).map(|&field| program.fields[field].name.text));
    names.extend(program.properties(class).filter(is_readable));
    names.sort();
    names.dedup();
    names.iter().map(Symbol::as_str).collect::<Vec<_>>().join(",")
}

impl<'p> Lowerer<'p> {
    pub(in crate::lower) fn description(&self, described: Described) -> Description<'p> {
        match described {
            Described::Class(class) => self.describe_class(class),
            Described::Overloads(group) => self.describe_function(&self.program.groups[group].functions),
            Described::Function(function) => self.describe_function(&[function]),
        }
    }

    fn describe_class(&self, id: ClassId) -> Description<'p> {
        let program = self.program;
        let class = &program.classes[id];
        let is_interface = class.kind == ClassKind::Interface;
        let fields = class.fields.iter().filter(|&&field| is_public(program, field));
        let constructors = class.constructors.iter().flat_map(|&group| &program.groups[group].functions);
        let signatures = reflected_methods(program, id).filter(|_| is_interface).flat_map(|group| &group.functions);
        let interfaces = class.interfaces.iter().filter_map(|&ty| program.class_of(ty));
        Description::new([
            ("kind", Data::text(if is_interface { "interface" } else { "class" })),
            ("name", Data::text(program.class_name(id))),
            ("parent", Data::optional_text(program.parent(id).map(|parent| program.class_name(parent)))),
            ("location", self.location(class.module, class.span)),
            ("doc", Data::optional_text(class.doc.as_ref())),
            ("decorators", self.describe_decorators(&[&class.decorators], "class")),
            ("interfaces", Data::list(interfaces.map(|interface| Data::text(program.class_name(interface))))),
            ("fields", Data::list(fields.map(|&field| self.describe_field(&program.fields[field])))),
            ("methods", Data::list(reflected_methods(program, id).map(|group| Data::text(group.name)))),
            ("staticMethods", Data::list(reflected_statics(program, id).map(|(name, _)| Data::text(name)))),
            ("constructors", Data::list(constructors.map(|&id| self.describe_parameters(&program.functions[id])))),
            ("signatures", Data::list(signatures.map(|&id| Data::record(self.describe_signature(id))))),
        ])
    }

    fn describe_function(&self, overloads: &[FunctionId]) -> Description<'p> {
        let program = self.program;
        let function = &program.functions[overloads[0]];
        let target = match (function.kind, function.class) {
            (FunctionKind::Method, _) => "method",
            (FunctionKind::Plain, Some(_)) => "staticMethod",
            _ => "function",
        };
        let shown = overloads.iter().filter(|_| !program.modules[function.module].is_library);
        let decorators: Vec<&[Decorator]> = shown.map(|&id| &program.functions[id].decorators[..]).collect();
        let parts = [
            ("kind", Data::text("function")),
            ("location", self.location(function.module, function.span)),
            ("decorators", self.describe_decorators(&decorators, target)),
        ];
        Description::new(parts.into_iter().chain(self.describe_signature(overloads[0])))
    }

    fn describe_signature(&self, id: FunctionId) -> [(&'static str, Data<'p>); 4] {
        let program = self.program;
        let function = &program.functions[id];
        let doc = function.doc.as_ref().filter(|_| !program.modules[function.module].is_library);
        [
            ("doc", Data::optional_text(doc)),
            ("name", Data::text(function.name.text)),
            ("parameters", self.describe_parameters(function)),
            ("returnType", Data::Text(function.returns.map_or("void".into(), |ty| program.show_type(ty)))),
        ]
    }

    fn describe_parameters(&self, function: &'p Function) -> Data<'p> {
        Data::list(function.params.iter().map(|param| {
            let is_decorated = !param.decorators.is_empty();
            let decorators =
                is_decorated.then(|| ("decorators", self.describe_decorators(&[&param.decorators], "parameter")));
            Data::record(decorators.into_iter().chain([
                ("hasDefault", Data::Bool(param.default.is_some())),
                ("name", Data::text(self.program.locals[param.local].name.text)),
                ("type", self.type_name(param.ty)),
                ("variadic", Data::Bool(param.variadic)),
            ]))
        }))
    }

    fn describe_field(&self, field: &'p Field) -> Data<'p> {
        let is_nullable = field.ty.is_some_and(|ty| matches!(self.program.types[ty], Type::Nullable(_)));
        Data::record([
            ("decorators", self.describe_decorators(&[&field.decorators], "field")),
            ("doc", Data::optional_text(field.doc.as_ref())),
            ("hasDefault", Data::Bool(field.has_default)),
            ("name", Data::text(field.name.text)),
            ("nullable", Data::Bool(is_nullable)),
            ("type", self.type_name(field.ty)),
        ])
    }

    /// `overloads` holds the decorators of each overload of the target.
    fn describe_decorators(&self, overloads: &[&'p [Decorator]], target: &str) -> Data<'p> {
        let mut described = Vec::new();
        for (overload, &decorators) in overloads.iter().enumerate() {
            for (position, decorator) in decorators.iter().enumerate() {
                let mut args = Vec::new();
                let mut named_args = Vec::new();
                for argument in &decorator.args {
                    let value = Data::of_expression(argument.value());
                    match argument {
                        Argument::Named(name, _) => named_args.push((name.text.as_str(), value)),
                        Argument::Positional(_) | Argument::Spread(_) => args.push(value),
                    }
                }
                let place = self.sources.locate(decorator.span);
                described.push(Data::record([
                    ("args", Data::List(args)),
                    ("column", Data::Int(place.column.into())),
                    ("line", Data::Int(place.line.into())),
                    ("name", Data::text(decorator.name)),
                    ("namedArgs", Data::record(named_args)),
                    ("overload", Data::Int(overload.into())),
                    ("position", Data::Int(position.into())),
                    ("target", Data::text(target)),
                ]));
            }
        }
        Data::List(described)
    }

    fn type_name(&self, ty: Option<TypeId>) -> Data<'p> {
        Data::Text(self.program.show_type(ty.unwrap_or(TypeId::ANY)))
    }

    fn location(&self, module: ModuleId, span: Span) -> Data<'p> {
        let module = &self.program.modules[module];
        if module.is_library {
            return Data::Null;
        }
        let place = self.sources.locate(span);
        Data::record([
            ("column", Data::Int(place.column.into())),
            ("line", Data::Int(place.line.into())),
            ("module", Data::text(module.name)),
        ])
    }
}
