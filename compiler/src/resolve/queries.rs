//! Questions about resolved classes and types, for the stages that follow.

use super::hir::*;
use super::walk::Node;
use crate::abi::{ERROR_CLASSES, class};

pub const CORE: ModuleId = ModuleId(0);

/// The built-in types, in the order of their class ids.
pub const BUILTIN_NAMES: [&str; 12] =
    ["null", "bool", "int", "float", "decimal", "string", "bytes", "list", "dict", "set", "Type", "handle"];

impl ClassId {
    pub const NULL: ClassId = ClassId(class::NULL);
    pub const BOOL: ClassId = ClassId(class::BOOL);
    pub const INT: ClassId = ClassId(class::INT);
    pub const FLOAT: ClassId = ClassId(class::FLOAT);
    pub const DECIMAL: ClassId = ClassId(class::DECIMAL);
    pub const STRING: ClassId = ClassId(class::STRING);
    pub const BYTES: ClassId = ClassId(class::BYTES);
    pub const LIST: ClassId = ClassId(class::LIST);
    pub const DICT: ClassId = ClassId(class::DICT);
    pub const SET: ClassId = ClassId(class::SET);
    pub const TYPE: ClassId = ClassId(class::TYPE);
    pub const HANDLE: ClassId = ClassId(class::HANDLE);

    pub fn is_builtin(self) -> bool {
        self.0 < class::FIRST_DECLARED
    }

    pub fn is_number(self) -> bool {
        matches!(self, ClassId::INT | ClassId::DECIMAL | ClassId::FLOAT)
    }

    pub fn is_collection(self) -> bool {
        matches!(self, ClassId::LIST | ClassId::DICT | ClassId::SET)
    }
}

impl TypeId {
    pub const ANY: TypeId = TypeId(0);
    pub const OPEN: TypeId = TypeId(1);
    /// The library's `int32`: an `int` with a promise about its size.
    pub const INT32: TypeId = TypeId(2);
}

impl Function {
    pub fn is_closure(&self) -> bool {
        matches!(self.kind, FunctionKind::Literal | FunctionKind::Thunk | FunctionKind::Generator)
    }

    pub fn has_receiver(&self) -> bool {
        matches!(self.kind, FunctionKind::Method | FunctionKind::Constructor)
    }
}

impl Program {
    pub fn class_type(&self, class: ClassId) -> TypeId {
        self.types.intern(Type::Class(class, Vec::new()))
    }

    pub fn class_of(&self, ty: TypeId) -> Option<ClassId> {
        match self.types[ty] {
            Type::Class(class, _) => Some(class),
            _ => None,
        }
    }

    /// `T` for `?T`, and any other type itself.
    pub fn without_null(&self, ty: TypeId) -> TypeId {
        if let Type::Nullable(inner) = self.types[ty] { inner } else { ty }
    }

    pub fn core_function(&self, name: CoreFunction) -> GroupId {
        match self.modules[CORE].names.get(&name.symbol()) {
            Some(&Binding::Function(group)) => group,
            _ => panic!("the core library has no function `{name}`"),
        }
    }

    pub fn core_class(&self, class: CoreClass) -> ClassId {
        self.core_class_named(class.spelling())
    }

    /// The classes of the errors that the runtime makes, in the order of `abi::ERROR_CLASSES`.
    pub fn runtime_errors(&self) -> [ClassId; ERROR_CLASSES.len()] {
        ERROR_CLASSES.map(|name| self.core_class_named(name))
    }

    fn core_class_named(&self, name: &str) -> ClassId {
        match self.modules[CORE].names.get(&name.into()) {
            Some(&Binding::Class(class)) => class,
            _ => panic!("the core library has no class `{name}`"),
        }
    }

    pub fn parent(&self, class: ClassId) -> Option<ClassId> {
        self.class_of(self.classes.get(class)?.parent?)
    }

    /// The class, then its parent, and so on.
    pub fn lineage(&self, class: ClassId) -> impl Iterator<Item = ClassId> + '_ {
        std::iter::successors(Some(class), |&class| self.parent(class))
    }

    /// The lineage, then every interface, nearest first.
    pub fn supertypes(&self, class: ClassId) -> Vec<ClassId> {
        let mut all: Vec<ClassId> = self.lineage(class).collect();
        let mut next = 0;
        while let Some(&class) = all.get(next) {
            let interfaces = self.classes.get(class).into_iter().flat_map(|class| &class.interfaces);
            for interface in interfaces.filter_map(|&ty| self.class_of(ty)) {
                if !all.contains(&interface) {
                    all.push(interface);
                }
            }
            next += 1;
        }
        all
    }

    pub fn is_subclass(&self, class: ClassId, ancestor: ClassId) -> bool {
        match self.classes.get(ancestor) {
            Some(Class { kind: ClassKind::Interface, .. }) => self.supertypes(class).contains(&ancestor),
            _ => self.lineage(class).any(|class| class == ancestor),
        }
    }

    pub fn find_field(&self, class: ClassId, name: Symbol) -> Option<FieldId> {
        let mut fields = self.lineage(class).flat_map(|class| &self.classes[class].fields);
        fields.find(|&&field| self.fields[field].name.text == name).copied()
    }

    pub fn find_static(&self, class: ClassId, name: Symbol) -> Option<Binding> {
        let statics = || self.lineage(class).flat_map(|class| &self.classes[class].statics);
        let loosely = || {
            statics().find(|(own, binding)| matches!(binding, Binding::Function(_)) && own.eq_ignore_ascii_case(&name))
        };
        statics().find(|(own, _)| *own == name).or_else(loosely).map(|&(_, binding)| binding)
    }

    /// The overloads that one class declares. Names of user methods match without regard to case.
    pub fn own_methods(&self, class: ClassId, name: Symbol) -> &[FunctionId] {
        let groups = || self.classes[class].methods.iter().map(|&group| &self.groups[group]);
        let loosely = || groups().find(|group| !class.is_builtin() && group.name.eq_ignore_ascii_case(&name));
        groups().find(|group| group.name == name).or_else(loosely).map_or(&[], |group| &group.functions)
    }

    /// The overloads that an instance answers `name` with, nearest first: its own, then those inherited
    /// and the interface defaults that nothing nearer overrides.
    pub fn find_methods(&self, class: ClassId, name: Symbol) -> Vec<FunctionId> {
        let mut found: Vec<FunctionId> = Vec::new();
        let mut supertypes = self.supertypes(class);
        // An interface's default yields to the default of an interface that extends it.
        let interfaces = supertypes.iter().position(|&class| self.classes[class].kind == ClassKind::Interface);
        if let Some(first) = interfaces {
            supertypes[first..].sort_by_cached_key(|&class| std::cmp::Reverse(self.supertypes(class).len()));
        }
        for owner in supertypes {
            let nearer = found.len();
            for &method in self.own_methods(owner, name) {
                let declared = &self.functions[method];
                let is_signature = !declared.has_body && self.classes[owner].kind == ClassKind::Interface;
                if !is_signature && !found[..nearer].iter().any(|&other| self.overrides(other, method)) {
                    found.push(method);
                }
            }
        }
        found
    }

    pub fn overrides(&self, method: FunctionId, inherited: FunctionId) -> bool {
        let own = &self.functions[method].params;
        let other = &self.functions[inherited].params;
        let is_loose =
            |ty: Option<TypeId>| ty.is_none_or(|ty| ty == TypeId::ANY || !self.type_params_in(ty).is_empty());
        own.len() == other.len() && own.iter().zip(other).all(|(own, other)| own.ty == other.ty || is_loose(other.ty))
    }

    /// The constructors of the nearest class that has any.
    pub fn find_constructors(&self, class: ClassId) -> &[FunctionId] {
        let group = self.lineage(class).find_map(|class| self.classes[class].constructors);
        group.map_or(&[], |group| &self.groups[group].functions)
    }

    /// Whether an expression makes a generator, as the one result of a generator function does.
    pub fn makes_generator(&self, expr: &Expr) -> bool {
        matches!(expr.kind, ExprKind::Literal(body) if self.functions[body].kind == FunctionKind::Generator)
    }

    /// Whether a constructor hands over to another of its class.
    pub fn chains(&self, constructor: FunctionId) -> bool {
        let function = &self.functions[constructor];
        let mut is_chain = |node| {
            matches!(node, Node::Expr(Expr { kind: ExprKind::Call(call), .. })
                if matches!(call.callee, Callee::Parent { class, name: None, .. } if Some(class) == function.class))
        };
        function.body.iter().flatten().any(|stmt| Node::Stmt(stmt).any(&mut is_chain))
    }

    pub fn type_parts(&self, ty: TypeId) -> &[TypeId] {
        match &self.types[ty] {
            Type::Class(_, parts) | Type::Union(parts) | Type::Intersection(parts) | Type::Iterable(parts) => parts,
            Type::Nullable(inner) => std::slice::from_ref(inner),
            Type::Any | Type::Open | Type::Void | Type::Param(_) | Type::Callable(_) => &[],
        }
    }

    /// A type of the same form as `ty`, made of other parts.
    pub fn with_parts(&self, ty: TypeId, parts: Vec<TypeId>) -> Type {
        match &self.types[ty] {
            Type::Class(class, _) => Type::Class(*class, parts),
            Type::Union(_) => Type::Union(parts),
            Type::Intersection(_) => Type::Intersection(parts),
            Type::Iterable(_) => Type::Iterable(parts),
            Type::Nullable(_) => Type::Nullable(parts[0]),
            other => other.clone(),
        }
    }

    pub fn type_params_in(&self, ty: TypeId) -> Vec<TypeParamId> {
        match self.types[ty] {
            Type::Param(param) => vec![param],
            _ => self.type_parts(ty).iter().flat_map(|&part| self.type_params_in(part)).collect(),
        }
    }

    /// The name that programs see, which for a variant includes its enum.
    pub fn class_name(&self, class: ClassId) -> String {
        let declared = &self.classes[class];
        match self.parent(class) {
            Some(parent) if declared.kind == ClassKind::Variant => {
                format!("{}.{}", self.classes[parent].name.text, declared.name.text)
            }
            _ if declared.module == CORE && declared.name.text == CoreClass::Range.spelling() => "range".into(),
            _ => declared.name.text.to_string(),
        }
    }

    pub fn show_type(&self, ty: TypeId) -> String {
        let list = |parts: &[TypeId], between| {
            parts.iter().map(|&part| self.show_type(part)).collect::<Vec<_>>().join(between)
        };
        let applied = |name: String, args: &[TypeId]| {
            if args.is_empty() { name } else { format!("{name}<{}>", list(args, ", ")) }
        };
        match &self.types[ty] {
            _ if ty == TypeId::INT32 => "int".into(),
            Type::Any | Type::Open => "any".into(),
            Type::Void => "void".into(),
            Type::Class(class, args) => applied(self.class_name(*class), args),
            Type::Param(param) => self.type_params[*param].name.text.to_string(),
            Type::Nullable(inner) => format!("?{}", self.show_type(*inner)),
            Type::Union(parts) => list(parts, " | "),
            Type::Intersection(parts) => list(parts, " & "),
            Type::Callable(spelling) => spelling.to_string(),
            Type::Iterable(args) => applied("iterable".into(), args),
        }
    }
}
