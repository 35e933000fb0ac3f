//! The names that mean something to the compiler. Each is spelled here and nowhere else.

use super::hir::{Symbol, TypeParamId};
use std::fmt;

/// Declares an enum whose variants each have a spelling in Geblang source.
macro_rules! spelled {
    ($(#[$doc:meta])* $name:ident { $($(#[$variant_doc:meta])* $variant:ident = $spelling:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum $name {
            $($(#[$variant_doc])* $variant,)*
        }

        impl $name {
            pub const ALL: &[$name] = &[$($name::$variant,)*];

            pub fn spelling(self) -> &'static str {
                match self {
                    $($name::$variant => $spelling,)*
                }
            }

            pub fn symbol(self) -> Symbol {
                self.spelling().into()
            }

            pub fn parse(text: &str) -> Option<$name> {
                match text {
                    $($spelling => Some($name::$variant),)*
                    _ => None,
                }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str(self.spelling())
            }
        }
    };
}

spelled! {
    /// A method that the compiler calls on behalf of an operator or a statement.
    Dunder {
        Add = "__add",
        Sub = "__sub",
        Mul = "__mul",
        Div = "__div",
        FloorDiv = "__intdiv",
        Mod = "__mod",
        Pow = "__pow",
        Shl = "__lshift",
        Shr = "__rshift",
        BitAnd = "__bitand",
        BitOr = "__bitor",
        BitXor = "__bitxor",
        BitNot = "__bitnot",
        Neg = "__neg",
        Not = "__not",
        Eq = "__eq",
        Lt = "__lt",
        Le = "__lte",
        Gt = "__gt",
        Ge = "__gte",
        Contains = "__contains",
        Index = "__index",
        SetIndex = "__setIndex",
        Invoke = "__invoke",
        Call = "__call",
        Get = "__get",
        Set = "__set",
        CallStatic = "__callStatic",
        GetStatic = "__getStatic",
        SetStatic = "__setStatic",
        Iter = "__iter",
        Next = "__next",
        Done = "__done",
        Serialize = "__serialize",
        String = "__string",
        Int = "__int",
        Float = "__float",
        Bool = "__bool",
        Decimal = "__decimal",
        Bytes = "__bytes",
    }
}

spelled! {
    /// A method that lowering writes for each class. The library calls it as an `@intrinsic` function of this name.
    Generated {
        ResumeGenerator = "resumeGenerator",
        YieldedBy = "yieldedBy",
        MarkDestroyed = "markDestroyed",
        RunDestructor = "runDestructor",
        DescriptionOf = "descriptionOf",
        DecoratorArgument = "decoratorArgument",
        ClassOf = "classOf",
        ParentOf = "parentOf",
        NamesOf = "namesOf",
        MethodOf = "methodOf",
        StaticMethodOf = "staticMethodOf",
        ReadField = "readField",
        WriteField = "writeField",
        RestoreField = "restoreField",
        ForceField = "forceField",
        CopyStruct = "copyStruct",
        /// As `CopyStruct`, with the locks that guard what may not be changed.
        CopyStructToChange = "copyStructToChange",
        EqualsStruct = "equalsStruct",
    }
}

spelled! {
    /// An `@intrinsic` function that lowering replaces where it is called.
    Primitive {
        LengthOf = "lengthOf",
        PushElement = "pushElement",
        ShortenList = "shortenList",
        NewSet = "newSet",
        AddMember = "addMember",
        FreezeValue = "freezeValue",
        HasMethod = "hasMethod",
        ByteAt = "byteAt",
        ByteCount = "byteCount",
        FloatSqrt = "floatSqrt",
        FloatAbs = "floatAbs",
        IsFrozenObject = "isFrozenObject",
        IsDestroyed = "isDestroyed",
    }
}

spelled! {
    /// An `@intrinsic` function that lowering writes once, from the whole program.
    Listing {
        ProgramClasses = "programClasses",
        ModuleTable = "moduleTable",
        SearchOrder = "searchOrder",
        ModuleExports = "moduleExports",
        ClassTable = "classTable",
        ClassNumbered = "classNumbered",
        FunctionTable = "functionTable",
        FunctionNumbered = "functionNumbered",
    }
}

/// A function of `core/intrinsics.gb`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Intrinsic {
    Primitive(Primitive),
    Listing(Listing),
    /// A call of this method on the first argument.
    Method(Generated),
}

impl Intrinsic {
    pub fn parse(text: &str) -> Option<Intrinsic> {
        let primitive = Primitive::parse(text).map(Intrinsic::Primitive);
        let listing = Listing::parse(text).map(Intrinsic::Listing);
        primitive.or(listing).or(Generated::parse(text).map(Intrinsic::Method))
    }
}

spelled! {
    /// A function of the `core` module that the compiler writes calls to.
    CoreFunction {
        AddArgument = "addArgument",
        AddMember = "addMember",
        AddNamedArgument = "addNamedArgument",
        AddedField = "addedField",
        AwaitValue = "awaitValue",
        BindArguments = "bindArguments",
        CastToList = "castToList",
        CastToSet = "castToSet",
        CharacterOf = "characterOf",
        CloseIterator = "closeIterator",
        Destroy = "destroy",
        EnterContext = "enterContext",
        EnumFrom = "enumFrom",
        EnumFromName = "enumFromName",
        EnumValues = "enumValues",
        ExitContext = "exitContext",
        ExtendDict = "extendDict",
        ExtendList = "extendList",
        ExtendSet = "extendSet",
        Fail = "fail",
        FailArguments = "failArguments",
        FailAssertion = "failAssertion",
        FailCastResult = "failCastResult",
        FailCondition = "failCondition",
        FailConstraint = "failConstraint",
        FailField = "failField",
        FailFrozen = "failFrozen",
        FailInvoke = "failInvoke",
        FailMatch = "failMatch",
        FailMethod = "failMethod",
        FailSetOnce = "failSetOnce",
        FindMock = "findMock",
        FormatValue = "formatValue",
        FrozenCopy = "frozenCopy",
        HasArgument = "hasArgument",
        IterationSource = "iterationSource",
        MakeRange = "makeRange",
        MemberNames = "memberNames",
        NamedArgumentCount = "namedArgumentCount",
        PositionalArguments = "positionalArguments",
        ProgramArguments = "programArguments",
        PushElement = "pushElement",
        RangeBound = "rangeBound",
        RangeStep = "rangeStep",
        Recall = "recall",
        RegisterMortal = "registerMortal",
        RunDeferred = "runDeferred",
        RunDestructors = "runDestructors",
        SelectCase = "selectCase",
        SliceByRange = "sliceByRange",
        SliceOf = "sliceOf",
        SpreadArguments = "spreadArguments",
        StartTask = "startTask",
        TakeArgument = "takeArgument",
        TakeRest = "takeRest",
        TryArguments = "tryArguments",
        TypeSatisfies = "typeSatisfies",
        Unpackable = "unpackable",
        WithFields = "withFields",
    }
}

spelled! {
    /// A function of `load/switch.gb`, the module that knows which part of a joint program is running.
    SwitchFunction {
        IsRunning = "isRunning",
        RunningPart = "runningPart",
        OwnClasses = "ownClasses",
    }
}

spelled! {
    /// A class of the `core` module that the compiler knows.
    CoreClass {
        ArgumentPack = "ArgumentPack",
        Error = "Error",
        FatalError = "FatalError",
        Generator = "generator",
        Range = "Range",
        Task = "Task",
    }
}

spelled! {
    /// What can be read from every variant of an enum.
    VariantPart {
        Name = "variant",
        Payload = "fields",
        /// Only where the enum is backed.
        Value = "value",
    }
}

spelled! {
    /// A static method that every enum has.
    EnumFunction {
        Values = "values",
        FromName = "fromName",
        From = "from",
        TryFrom = "tryFrom",
    }
}

/// `value.type` is `typeof(value)`, unless the value has a field of this name.
pub const TYPE_MEMBER: &str = "type";

/// The name of a field, a property or a method.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum MemberName {
    /// Any name in source that is not spelled as a [`Dunder`]. Make one with `from`, which tells them apart.
    User(Symbol),
    Dunder(Dunder),
    Generated(Generated),
    /// The generated method that gives what a class passes for a `const` parameter of one of its interfaces.
    TemplateArgument(TypeParamId),
}

impl MemberName {
    /// The name as source spells it. No program can spell that of a generated method.
    pub fn symbol(self) -> Symbol {
        match self {
            MemberName::User(name) => name,
            MemberName::Dunder(dunder) => dunder.symbol(),
            MemberName::Generated(_) | MemberName::TemplateArgument(_) => self.to_string().into(),
        }
    }

    /// The one name that stands for all that differ from this only in case, since methods match in any case.
    pub fn folded(self) -> MemberName {
        let MemberName::User(name) = self else { return self };
        if name.starts_with("__")
            && let Some(&dunder) = Dunder::ALL.iter().find(|dunder| name.eq_ignore_ascii_case(dunder.spelling()))
        {
            return MemberName::Dunder(dunder);
        }
        match name.bytes().any(|byte| byte.is_ascii_uppercase()) {
            true => MemberName::User(name.to_ascii_lowercase().into()),
            false => self,
        }
    }
}

impl From<Symbol> for MemberName {
    fn from(name: Symbol) -> MemberName {
        Dunder::parse(&name).map_or(MemberName::User(name), MemberName::Dunder)
    }
}

impl From<Dunder> for MemberName {
    fn from(dunder: Dunder) -> MemberName {
        MemberName::Dunder(dunder)
    }
}

impl From<Generated> for MemberName {
    fn from(method: Generated) -> MemberName {
        MemberName::Generated(method)
    }
}

impl fmt::Display for MemberName {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            MemberName::User(name) => write!(f, "{name}"),
            MemberName::Dunder(dunder) => write!(f, "{dunder}"),
            MemberName::Generated(method) => write!(f, "${method}"),
            MemberName::TemplateArgument(param) => write!(f, "$argument{}", param.0),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::resolve::queries::CORE;
    use crate::resolve::sample::Sample;

    fn name(text: &str) -> MemberName {
        Symbol::from(text).into()
    }

    #[test]
    fn names_that_differ_in_case_fold_together() {
        assert_ne!(name("toList"), name("TOLIST"));
        assert_eq!(name("toList").folded(), name("TOLIST").folded());
        assert_eq!(name("__setIndex"), MemberName::Dunder(Dunder::SetIndex));
        assert_eq!(name("__SETINDEX").folded(), MemberName::Dunder(Dunder::SetIndex));
    }

    #[test]
    fn the_core_module_declares_all_that_the_compiler_names() {
        let program = Sample::new("").program;
        for &function in CoreFunction::ALL {
            assert_eq!(program.groups[program.core_function(function)].name, function.symbol());
        }
        for &class in CoreClass::ALL {
            assert_eq!(program.classes[program.core_class(class)].module, CORE);
        }
        for &primitive in Primitive::ALL {
            let wanted = Some(Intrinsic::Primitive(primitive));
            assert!(program.functions.values().any(|function| function.intrinsic == wanted), "{primitive}");
        }
    }
}
