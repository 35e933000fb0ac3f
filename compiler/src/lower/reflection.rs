//! The methods that the compiler writes for reflection and destructors. Each is an ordinary method,
//! so a class pays for one only if an instance of it can reach the call.

use super::builder::Builder;
use super::layouts::Made;
use super::parts::{aliases, every_module, listed_classes, listed_modules};
use super::{Key, Lowerer};
use crate::abi::flag;
use crate::ir::{Op, Value};
use crate::resolve::hir::*;
use crate::resolve::properties::{GET, property_of};

fn is_public(program: &Program, field: FieldId) -> bool {
    program.access(Guarded::Read(field)) == Access::Public
}

/// Reflection leaves out accessors, the operators written for flags, and a method with an overload that is not public.
fn is_reflected(program: &Program, group: &Group) -> bool {
    let first = &program.functions[group.functions[0]];
    let is_generated = first
        .class
        .map(|class| &program.classes[class])
        .is_some_and(|class| class.is_flags && class.name.span == first.span);
    !is_generated
        && property_of(&group.name).is_none()
        && group.functions.iter().all(|&id| program.access(Guarded::Function(id)) == Access::Public)
}

impl Lowerer<'_> {
    /// The class to write a method for, or `None` where the answer is that there is nothing.
    pub(super) fn generated_for(&self, class: ClassId, method: Generated) -> Option<ClassId> {
        use Generated::*;
        let program = self.program;
        let applies = match (method, self.made(class)) {
            (ResumeGenerator, _) | (_, Some(Made::Cell(_))) => false,
            (MarkDestroyed | RunDestructor, None) => {
                program.lineage(class).any(|class| program.classes[class].destructor.is_some())
            }
            (CopyStruct | CopyStructToChange | EqualsStruct, None) => program.classes[class].is_struct,
            (NamesOf, None) | (Describe, Some(_)) => true,
            (_, None) => !class.is_builtin(),
            (ClassOf | NamesOf | MethodOf | StaticMethodOf, Some(made)) => matches!(made, Made::ClassValue(_)),
            (_, Some(_)) => false,
        };
        applies.then_some(class)
    }
}

impl Builder<'_, '_> {
    pub(super) fn generated_method(
        &mut self,
        class: Option<ClassId>,
        method: Generated,
        receiver: Value,
        args: &[Value],
    ) -> Value {
        let program = self.program;
        let Some(own) = class else {
            return match method {
                Generated::MarkDestroyed
                | Generated::WriteField
                | Generated::RestoreField
                | Generated::ResumeGenerator => self.bool(false),
                Generated::NamesOf => self.list(&[]),
                _ => self.null(),
            };
        };
        let (class, is_instance) = match self.lowerer.made(own) {
            None if program.classes[own].kind == ClassKind::Variant => (program.parent(own).unwrap_or(own), true),
            None => (own, true),
            Some(Made::ClassValue(class)) => (class, false),
            Some(Made::Function(group)) => return self.describe_function(&program.groups[group].functions),
            Some(Made::Closure(function) | Made::Undecorated(function) | Made::Bound(function, _)) => {
                return self.describe_function(&[function]);
            }
            Some(Made::Cell(_)) => unreachable!("nothing is written for a cell"),
        };
        let fields = || {
            program
                .lineage(class)
                .flat_map(|class| &program.classes[class].fields)
                .map(|&field| (program.fields[field].name.text, field))
        };
        let fields_and_properties = || {
            let payload = (is_instance && own != class).then(|| &program.classes[own].fields).into_iter().flatten();
            let payload = payload.map(|&field| program.fields[field].name.text);
            let names = fields().map(|(name, _)| name).chain(payload).chain(program.properties(class));
            names.map(|name| (name, ())).collect::<Vec<_>>()
        };
        let groups = || {
            program
                .supertypes(class)
                .into_iter()
                .flat_map(|class| &program.classes[class].methods)
                .map(|&group| &program.groups[group])
                .filter(|group| is_reflected(program, group))
        };
        match method {
            Generated::CopyStruct => self.copy_struct(own, receiver, false),
            Generated::CopyStructToChange => self.copy_struct(own, receiver, true),
            Generated::EqualsStruct => self.equal_structs(own, receiver, args[0]),
            Generated::RestoreField => {
                let guarded = fields().filter(|&(_, field)| program.access(Guarded::Write(field)) != Access::Public);
                self.class = Some(class);
                self.by_name(
                    args[0],
                    guarded.collect(),
                    |this| this.bool(false),
                    |this, _, field| {
                        let value = this.check_slot(args[1], program.fields[field].ty);
                        this.emit(Op::Store(this.lowerer.field(field)), &[receiver, value]);
                        this.bool(true)
                    },
                )
            }
            Generated::MarkDestroyed => {
                let is_done = self.emit(Op::HasFlag(flag::DESTROYED), &[receiver]);
                self.emit(Op::SetFlag(flag::DESTROYED), &[receiver]);
                self.emit(Op::Not, &[is_done])
            }
            Generated::RunDestructor => {
                let destructor = program.lineage(class).find_map(|class| program.classes[class].destructor);
                self.call_key(Key::Function(destructor.expect("it is written only for such a class")), &[receiver])
            }
            Generated::Describe => self.describe_class(class),
            Generated::ClassOf => self.make(Made::ClassValue(class), &[]),
            Generated::NamesOf => {
                let mut names: Vec<Symbol> = groups()
                    .map(|group| group.name)
                    .chain(fields().filter(|&(_, field)| is_public(program, field)).map(|(name, _)| name))
                    .chain(program.properties(class).filter(|&name| {
                        let getter = program.find_accessor(class, GET, name);
                        getter.is_some_and(|getter| program.access(Guarded::Function(getter)) == Access::Public)
                    }))
                    .collect();
                names.sort();
                names.dedup();
                self.strings(names)
            }
            Generated::MethodOf => {
                let methods = groups().map(|group| (group.name, group.functions[0]));
                self.by_name(args[0], methods.collect(), Self::null, |this, _, method| match is_instance {
                    true => this.make(Made::Bound(method, false), &[receiver]),
                    false => this.make(Made::Undecorated(method), &[]),
                })
            }
            Generated::StaticMethodOf => {
                let statics = program.lineage(class).flat_map(|class| &program.classes[class].statics);
                let functions = statics.filter_map(|&(name, binding)| {
                    if let Binding::Function(group) = binding {
                        is_reflected(program, &program.groups[group]).then_some((name, group))
                    } else {
                        None
                    }
                });
                self.by_name(args[0], functions.collect(), Self::null, |this, _, group| {
                    this.make(Made::Function(group), &[])
                })
            }
            Generated::ReadField => self.by_name(args[0], fields_and_properties(), Self::null, |this, name, _| {
                this.get_member_of(receiver, name)
            }),
            Generated::WriteField => self.by_name(
                args[0],
                fields_and_properties(),
                |this| this.bool(false),
                |this, name, _| {
                    this.set_member_of(receiver, name, args[1]);
                    this.bool(true)
                },
            ),
            Generated::ForceField => self.by_name(args[0], fields().collect(), Self::null, |this, _, field| {
                this.emit(Op::Store(this.lowerer.field(field)), &[receiver, args[1]])
            }),
            Generated::ResumeGenerator => unreachable!("a generator is resumed by its own body"),
        }
    }

    fn by_name<T>(
        &mut self,
        wanted: Value,
        choices: Vec<(Symbol, T)>,
        otherwise: fn(&mut Self) -> Value,
        found: impl Fn(&mut Self, Symbol, T) -> Value,
    ) -> Value {
        let meeting = self.meeting();
        for (name, choice) in choices {
            let (text, [next]) = (self.string(&name), self.blocks());
            let matches = self.emit(Op::Binary(BinaryOp::Eq), &[wanted, text]);
            self.require(matches, next);
            let value = found(self, name, choice);
            self.deliver(meeting, value, next);
        }
        let value = otherwise(self);
        self.meet(meeting, value)
    }

    fn dict(&mut self, entries: &[(&str, Value)]) -> Value {
        let untagged = [self.null(); 2];
        let dict = self.emit(Op::NewDict(None, entries.len() as u32), &untagged);
        for &(key, value) in entries {
            let key = self.string(key);
            self.emit(Op::SetIndex(true), &[dict, key, value]);
        }
        self.emit(Op::Forget, &[dict])
    }

    fn list_of<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        mut value: impl FnMut(&mut Self, T) -> Value,
    ) -> Value {
        let list = self.list(&[]);
        for item in items {
            let element = value(self, item);
            self.emit(Op::Push(true), &[list, element]);
        }
        self.emit(Op::Forget, &[list])
    }

    fn strings(&mut self, texts: impl IntoIterator<Item = impl AsRef<str>>) -> Value {
        self.list_of(texts, |this, text| this.string(text.as_ref()))
    }

    fn optional_string(&mut self, text: Option<&str>) -> Value {
        text.map(|text| self.string(text)).unwrap_or_else(|| self.null())
    }

    fn type_name(&mut self, ty: Option<TypeId>) -> Value {
        self.string(&self.program.show_type(ty.unwrap_or(TypeId::ANY)))
    }

    fn position(&mut self, span: Span) -> [(&'static str, Value); 2] {
        let location = self.lowerer.sources.locate(span);
        [("column", self.int(location.column.into())), ("line", self.int(location.line.into()))]
    }

    fn location(&mut self, module: ModuleId, span: Span) -> Value {
        let module = &self.program.modules[module];
        if module.is_library {
            return self.null();
        }
        let ([column, line], name) = (self.position(span), self.string(&module.name));
        self.dict(&[column, line, ("module", name)])
    }

    /// `overloads` holds the decorators of each overload of the target.
    fn describe_decorators(&mut self, overloads: &[&[Decorator]], target: &str) -> Value {
        let all = overloads
            .iter()
            .enumerate()
            .flat_map(|(overload, all)| all.iter().enumerate().map(move |(position, one)| (overload, position, one)));
        self.list_of(all, |this, (overload, position, decorator)| {
            let positional = decorator.args.iter().filter(|argument| !matches!(argument, Argument::Named(..)));
            let args = this.list_of(positional, |this, argument| this.expression(argument.value()));
            let named = decorator.args.iter().filter_map(|argument| {
                if let Argument::Named(name, value) = argument { Some((name, value)) } else { None }
            });
            let named: Vec<(&str, Value)> =
                named.map(|(name, value)| (name.text.as_str(), this.expression(value))).collect();
            let [column, line] = this.position(decorator.span);
            let entries = [
                ("args", args),
                column,
                line,
                ("name", this.string(&decorator.name)),
                ("namedArgs", this.dict(&named)),
                ("overload", this.int(overload as i64)),
                ("position", this.int(position as i64)),
                ("target", this.string(target)),
            ];
            this.dict(&entries)
        })
    }

    fn describe_parameters(&mut self, function: &Function) -> Value {
        self.list_of(&function.params, |this, param| {
            let mut entries = vec![
                ("hasDefault", this.bool(param.default.is_some())),
                ("name", this.string(&this.program.locals[param.local].name.text)),
                ("type", this.type_name(param.ty)),
                ("variadic", this.bool(param.variadic)),
            ];
            if !param.decorators.is_empty() {
                entries.insert(0, ("decorators", this.describe_decorators(&[&param.decorators], "parameter")));
            }
            this.dict(&entries)
        })
    }

    fn describe_function(&mut self, overloads: &[FunctionId]) -> Value {
        let program = self.program;
        let function = &program.functions[overloads[0]];
        let target = match (function.kind, function.class) {
            (FunctionKind::Method, _) => "method",
            (FunctionKind::Plain, Some(_)) => "staticMethod",
            _ => "function",
        };
        let is_library = program.modules[function.module].is_library;
        let decorators: Vec<&[Decorator]> =
            overloads.iter().filter(|_| !is_library).map(|&id| &program.functions[id].decorators[..]).collect();
        let entries = [
            ("kind", self.string("function")),
            ("name", self.string(&function.name.text)),
            ("location", self.location(function.module, function.span)),
            ("doc", self.optional_string(function.doc.as_deref().filter(|_| !is_library))),
            ("decorators", self.describe_decorators(&decorators, target)),
            ("parameters", self.describe_parameters(function)),
            ("returnType", self.string(&function.returns.map_or("void".into(), |ty| program.show_type(ty)))),
        ];
        self.dict(&entries)
    }

    fn describe_field(&mut self, field: &Field) -> Value {
        let entries = [
            ("decorators", self.describe_decorators(&[&field.decorators], "field")),
            ("doc", self.optional_string(field.doc.as_deref())),
            ("hasDefault", self.bool(field.has_default)),
            ("name", self.string(&field.name.text)),
            ("nullable", self.bool(field.ty.is_some_and(|ty| matches!(self.program.types[ty], Type::Nullable(_))))),
            ("type", self.type_name(field.ty)),
        ];
        self.dict(&entries)
    }

    fn describe_class(&mut self, id: ClassId) -> Value {
        let (program, class) = (self.program, &self.program.classes[id]);
        let is_interface = class.kind == ClassKind::Interface;
        let groups =
            class.methods.iter().map(|&group| &program.groups[group]).filter(|group| is_reflected(program, group));
        let fields = class.fields.iter().filter(|&&field| is_public(program, field));
        let signatures = groups.clone().filter(|_| is_interface).flat_map(|group| &group.functions);
        let statics =
            class.statics.iter().filter(|(_, binding)| matches!(binding, Binding::Function(group) if is_reflected(program, &program.groups[*group]))).map(|&(name, _)| name);
        let constructors = class.constructors.iter().flat_map(|&group| &program.groups[group].functions);
        let interfaces =
            class.interfaces.iter().filter_map(|&ty| program.class_of(ty)).map(|class| program.class_name(class));
        let entries = [
            ("kind", self.string(if is_interface { "interface" } else { "class" })),
            ("name", self.string(&program.class_name(id))),
            ("location", self.location(class.module, class.span)),
            ("doc", self.optional_string(class.doc.as_deref())),
            ("decorators", self.describe_decorators(&[&class.decorators], "class")),
            ("parent", program.parent(id).map(|parent| self.class_value(parent)).unwrap_or_else(|| self.null())),
            ("interfaces", self.strings(interfaces)),
            ("fields", self.list_of(fields, |this, &field| this.describe_field(&program.fields[field]))),
            ("methods", self.strings(groups.map(|group| group.name))),
            ("staticMethods", self.strings(statics)),
            ("constructors", self.list_of(constructors, |this, &id| this.describe_parameters(&program.functions[id]))),
            ("signatures", self.list_of(signatures, |this, &id| this.describe_function(&[id]))),
        ];
        self.dict(&entries)
    }

    pub(super) fn program_classes(&mut self) -> Value {
        let classes = listed_classes(self.program, &every_module(self.program));
        let all = self.list_of(classes, |this, class| this.class_value(class));
        self.own_classes(all)
    }

    /// For each module of the program, a list of its name, the names that it is imported by, its exported
    /// functions and classes by name, its private ones, and whether it is the library's. The entry module comes first.
    pub(super) fn program_names(&mut self) -> Value {
        let program = self.program;
        let modules = every_module(program);
        let aliases = aliases(program, &modules);
        let all = self.list_of(listed_modules(program, &modules), |this, id| {
            let module = &program.modules[id];
            let aliases = this.strings(aliases.get(&id).into_iter().flatten());
            let private =
                module.names.iter().filter(|(name, _)| !module.is_library && !module.exports.contains_key(name));
            let parts = [
                this.string(&module.name),
                aliases,
                this.named_values(module.exports.iter()),
                this.named_values(private),
                this.bool(module.is_library),
            ];
            this.list(&parts)
        });
        self.own_names(all)
    }

    fn named_values<'a>(&mut self, names: impl Iterator<Item = (&'a Symbol, &'a Binding)>) -> Value {
        let mut names: Vec<_> = names.collect();
        names.sort_by_key(|&(name, _)| name);
        let value = |(name, binding): (&Symbol, &Binding)| match *binding {
            Binding::Function(group) => Some((name.as_str(), self.make(Made::Function(group), &[]))),
            Binding::Class(class) => Some((name.as_str(), self.class_value(class))),
            _ => None,
        };
        let entries: Vec<(&str, Value)> = names.into_iter().filter_map(value).collect();
        self.dict(&entries)
    }
}
