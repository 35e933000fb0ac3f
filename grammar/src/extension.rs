//! What gebc adds to Geblang, and how to do without each addition.

use crate::ast::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extension {
    Access,
    Sealed,
    StaticClass,
    ImplicitThis,
    ValueTemplate,
    WhereClause,
    NumberedEnum,
    ComputedCase,
    EnumAsInt,
    Flags,
    ImplicitCase,
    ObjectStep,
    ExpressionBody,
    PrimaryConstructor,
    SecondaryConstructor,
    Struct,
    Property,
    NamedPayload,
    DefaultCall,
    Discards,
    SeveralLets,
    ModuleOverFiles,
    ImportAll,
}

pub type Uses = Vec<(Extension, Span)>;

impl Extension {
    /// Its name in a message, and what plain Geblang has in its place.
    pub fn describe(self) -> (&'static str, &'static str) {
        use Extension::*;
        match self {
            Access => ("an access word", "drop the word, and start the name of an internal member with `_`"),
            Sealed => ("`sealed`", "drop the word"),
            StaticClass => ("a static class", "write an `@abstract class` with static members"),
            ImplicitThis => ("a member without its receiver", "write `this.` before it, or for a static its class"),
            ValueTemplate => ("a value template", "pass the value as an ordinary argument"),
            WhereClause => ("a `where` clause", "test the condition in the body, and throw if it fails"),
            NumberedEnum => ("a case that counts for itself", "give each case its value, as in `Low = 0`"),
            ComputedCase => ("a case whose value is worked out", "write the value as a literal"),
            EnumAsInt => ("casting an enum to `int`", "read its `.value`"),
            Flags => ("a flags enum", "declare `int` constants, and combine them with `|`"),
            ImplicitCase => ("a case without its enum", "write the name of the enum before the `.`"),
            ObjectStep => ("`++` or `--` on an object", "write `a = a + 1` or `a = a - 1`"),
            ExpressionBody => ("an expression body", "write `{ return ...; }`"),
            PrimaryConstructor => ("a primary constructor", "declare the fields, and a constructor that assigns them"),
            SecondaryConstructor => ("chaining constructors", "move the shared work into a method that both call"),
            Struct => ("a struct", "write a class, and copy its instances where they must not be shared"),
            Property => ("a property", "write a field, or one method that reads and one that writes"),
            NamedPayload => ("a named payload", "list only the types, and take the values apart with `match`"),
            DefaultCall => ("calling an interface's default", "move its body into a function that both call"),
            Discards => ("a repeated `_`", "give each a name of its own"),
            SeveralLets => ("a `let` with several values", "write one `let` for each"),
            ModuleOverFiles => ("a module over several files", "join the files, or make each a module"),
            ImportAll => ("`import *`", "list the names: `from shop import a, b;`"),
        }
    }
}
