//! Written types to resolved ones.

use super::Resolver;
use super::hir::*;
use super::queries::BUILTIN_NAMES;
use gebc_grammar::ast::{self, TypeKind};

impl Resolver<'_> {
    pub(super) fn resolve_type(&mut self, ty: &ast::Type) -> TypeId {
        let resolved = match &ty.kind {
            TypeKind::Named { path, args } => {
                if let [name] = path[..]
                    && self.value_param(name.text).is_some()
                {
                    self.error(ty.span, format!("`{}` is a value, not a type", name.text));
                }
                let args: Vec<TypeId> = args.iter().map(|arg| self.type_argument(arg)).collect();
                let is_applied = !args.is_empty() && !self.in_library();
                let named = self.named_type(path, args);
                self.program.applied_types.extend(is_applied.then_some((named, ty.span)));
                return named;
            }
            TypeKind::Constant(_) => {
                let message = "a template takes an `int`, a `bool` or a `string` that is worked out from constants";
                self.error_with_help(ty.span, message, "a `const` parameter can be passed on only as it is");
                Type::Any
            }
            TypeKind::Nullable(inner) => match self.resolve_type(inner) {
                TypeId::ANY => Type::Any,
                inner => Type::Nullable(inner),
            },
            TypeKind::Array(element) => Type::Class(ClassId::LIST, vec![self.resolve_type(element)]),
            TypeKind::Union(parts) => Type::Union(self.resolve_types(parts)),
            TypeKind::Intersection(parts) => Type::Intersection(self.resolve_types(parts)),
        };
        self.program.types.intern(resolved)
    }

    pub(super) fn resolve_types(&mut self, types: &[ast::Type]) -> Vec<TypeId> {
        types.iter().map(|ty| self.resolve_type(ty)).collect()
    }

    /// A type that code in the current function needs at run time.
    pub(super) fn use_type(&mut self, ty: &ast::Type) -> TypeId {
        let ty = self.resolve_type(ty);
        self.capture_bindings(ty);
        ty
    }

    pub(super) fn capture_bindings(&mut self, ty: TypeId) {
        for param in self.program.type_params_in(ty) {
            let holder = match self.program.type_params[param].owner {
                TypeParamOwner::Function(local) => Some(local),
                TypeParamOwner::Class(_) => self.program.functions[self.function()].this,
            };
            holder.into_iter().for_each(|local| self.use_local(local));
        }
    }

    pub(super) fn variable_type(&mut self, ty: &ast::Type) -> TypeId {
        if matches!(ty.kind, TypeKind::Union(_) | TypeKind::Intersection(_)) && !self.in_library() {
            let message = "only parameters and results can have a union or intersection type";
            self.error_with_help(ty.span, message, "declare the variable as `any`");
        }
        self.use_type(ty)
    }

    pub(super) fn resolve_pending_alias(&mut self, name: Symbol) {
        // Taking it out first makes an alias that names itself an unknown type rather than a loop.
        let Some(written) = self.pending_aliases.remove(&name) else { return };
        let outer = (std::mem::take(&mut self.type_scope), std::mem::take(&mut self.frames));
        let ty = self.resolve_type(written);
        (self.type_scope, self.frames) = outer;
        self.program.modules[self.module].names.insert(name, Binding::Alias(ty));
    }

    /// The type that a single name stands for, if any.
    pub(super) fn find_type(&mut self, name: Symbol, args: Vec<TypeId>) -> Option<TypeId> {
        let param = self.type_scope.iter().rev().find(|&&param| self.program.type_params[param].name.text == name);
        let ty = if let Some(&param) = param {
            Type::Param(param)
        } else if let Some(binding @ (Binding::Class(_) | Binding::Alias(_))) = self.lookup(name) {
            return self.binding_type(binding, args);
        } else if let Some(binding @ (Binding::Class(_) | Binding::Alias(_))) = self.lookup_declaration(name) {
            return self.binding_type(binding, args);
        } else {
            match name.as_str() {
                "any" => Type::Any,
                "void" => Type::Void,
                "func" | "callable" | "function" => Type::Callable(name),
                "iterable" => Type::Iterable(args),
                "range" | "Range" => Type::Class(self.program.core_class(CoreClass::Range), Vec::new()),
                "generator" => Type::Class(self.program.core_class(CoreClass::Generator), args),
                "int32" if self.in_library() => return Some(TypeId::INT32),
                "handle" if !self.in_library() => return None,
                name => Type::Class(ClassId(BUILTIN_NAMES.iter().position(|&known| known == name)? as u32), args),
            }
        };
        Some(self.program.types.intern(ty))
    }

    fn binding_type(&mut self, binding: Binding, args: Vec<TypeId>) -> Option<TypeId> {
        match binding {
            Binding::Class(class) => Some(self.program.types.intern(Type::Class(class, args))),
            Binding::Alias(ty) => Some(ty),
            _ => None,
        }
    }

    /// A class that an imported module exports may be named without that module.
    fn find_imported_class(&mut self, name: Symbol) -> Option<Binding> {
        if self.wildcards.contains_key(&name) {
            return None;
        }
        let imports = &self.program.modules[self.module].imports;
        let (index, binding) = imports.iter().enumerate().find_map(|(index, import)| {
            let binding = *self.program.modules[import.module].exports.get(&name)?;
            matches!(binding, Binding::Class(_) | Binding::Alias(_)).then_some((index, binding))
        })?;
        self.program.modules[self.module].imports[index].used = true;
        Some(binding)
    }

    fn named_type(&mut self, path: &[Name], args: Vec<TypeId>) -> TypeId {
        let found = match path {
            [name] => self.find_type(name.text, args.clone()).or_else(|| {
                let binding = self.find_imported_class(name.text)?;
                self.binding_type(binding, args)
            }),
            _ => match self.follow_type_path(path) {
                Err(()) => return TypeId::ANY,
                Ok(binding) => binding.and_then(|binding| self.binding_type(binding, args)),
            },
        };
        found.unwrap_or_else(|| {
            let span = path[0].span.to(path[path.len() - 1].span);
            self.unknown_name(Name { text: ast::dotted(path).into(), span }, "type");
            TypeId::ANY
        })
    }

    /// Follows `module.Class` or `Enum.Variant`. An `Err` has been reported already.
    fn follow_type_path(&mut self, path: &[Name]) -> Result<Option<Binding>, ()> {
        let (mut binding, mut rest) = match self.lookup(path[0].text) {
            Some(Binding::Local(_)) | None => (self.lookup_declaration(path[0].text), &path[1..]),
            found => (found, &path[1..]),
        };
        if let Some(module) = self.module_by_full_path(&path[..path.len() - 1]) {
            binding = Some(Binding::Module(module));
            rest = &path[path.len() - 1..];
        }
        for &name in rest {
            binding = match binding {
                Some(Binding::Module(module)) => Some(self.export(module, name).ok_or(())?),
                Some(Binding::Class(class)) => self.find_variant(class, name.text).map(Binding::Class),
                _ => None,
            };
        }
        Ok(binding)
    }

    /// `import app.users;` binds `users`, but `app.users` names the module too.
    pub(super) fn module_by_full_path(&mut self, path: &[Name]) -> Option<ModuleId> {
        let imports = &self.loaded.modules[self.module.0 as usize].imports;
        let module = ModuleId(*imports.get(&ast::dotted(path).into()).filter(|_| path.len() > 1)? as u32);
        let own = self.program.modules[self.module].imports.iter_mut();
        own.filter(|import| import.module == module).for_each(|import| import.used = true);
        Some(module)
    }

    pub(super) fn find_variant(&self, class: ClassId, name: Symbol) -> Option<ClassId> {
        self.program.classes[class]
            .variants
            .iter()
            .copied()
            .find(|&variant| self.program.classes[variant].name.text == name)
    }

    /// Declares type parameters and brings them into scope; the caller takes them out again.
    pub(super) fn declare_type_params(
        &mut self,
        written: &[ast::TypeParam],
        class: Option<ClassId>,
    ) -> Vec<TypeParamId> {
        let mut declared: Vec<TypeParamId> = Vec::new();
        for param in written {
            // In `<T implements A, B>`, a `B` that names an interface is a further constraint on `T`.
            let constrained =
                declared.last().and_then(|&last| Some((last, self.program.type_params[last].constraint?)));
            if let (Some((last, constraint)), []) = (constrained, param.constraints.as_slice())
                && param.value_type.is_none()
                && let Some(Binding::Class(interface)) = self.lookup_declaration(param.name.text)
                && self.program.classes[interface].kind == ClassKind::Interface
            {
                let both = Type::Intersection(vec![constraint, self.program.class_type(interface)]);
                self.program.type_params[last].constraint = Some(self.program.types.intern(both));
                continue;
            }
            let owner = match class {
                Some(class) => TypeParamOwner::Class(class),
                None => TypeParamOwner::Function(self.new_local(param.name, None)),
            };
            let value_class = param.value_type.as_ref().map(|ty| self.value_class(ty));
            let id =
                self.program.type_params.push(TypeParam { name: param.name, constraint: None, owner, value_class });
            self.type_scope.push(id);
            self.program.type_params[id].constraint = param.constraints.first().map(|bound| self.resolve_type(bound));
            declared.push(id);
        }
        declared
    }

    pub(super) fn with_type_params<T>(&mut self, params: &[TypeParamId], resolve: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.type_scope.len();
        self.type_scope.extend(params);
        let result = resolve(self);
        self.type_scope.truncate(outer);
        result
    }
}
