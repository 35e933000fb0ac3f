//! Parameter lists as data, for `stdlib/core/arguments.gb`.
//!
//! A send whose arguments do not fit has one target for all such receivers. That target asks its receiver for
//! the signature of what was called, which is a constant, and the library words the error from it.

use super::Lowerer;
use super::builder::Builder;
use super::construct::obstacle;
use super::functions::callee_name;
use super::targets::Member;
use crate::ir::Value;
use crate::ir::tables::Shape;
use crate::resolve::hir::*;
use crate::rules::binding::{self, Need, Parameter};

/// What arguments a callee takes.
pub enum Signature {
    Parameters {
        callee: String,
        parameters: Vec<Parameter>,
    },
    /// It takes none, and throws this message if it is given any.
    NoArguments(String),
    /// It throws this message whatever it is given.
    Uncallable(String),
}

impl Signature {
    pub fn of(program: &Program, function: &Function) -> Signature {
        let parameters = binding::parameters(program, function);
        Signature::Parameters { callee: callee_name(program, function), parameters }
    }

    /// Whether a call is known to throw before it runs.
    pub fn refuses(&self, shape: &Shape) -> bool {
        match self {
            Signature::Uncallable(_) => true,
            _ if shape.packed => false,
            Signature::NoArguments(_) => !shape.names.is_empty(),
            Signature::Parameters { parameters, .. } => !binding::bind(parameters, &shape.names).fits(),
        }
    }

    /// As in `ro*|host,port,flags|connect`, or a message after a `!`.
    pub fn text(&self) -> String {
        let letter = |parameter: &Parameter| match parameter.need {
            Need::Required => 'r',
            Need::Optional => 'o',
            Need::Rest => '*',
        };
        match self {
            Signature::NoArguments(message) | Signature::Uncallable(message) => format!("!{message}"),
            Signature::Parameters { callee, parameters } => {
                let letters: String = parameters.iter().map(letter).collect();
                let names: Vec<&str> = parameters.iter().map(|parameter| parameter.name.as_str()).collect();
                format!("{letters}|{}|{callee}", names.join(","))
            }
        }
    }
}

pub fn no_constructor_message(program: &Program, class: ClassId) -> String {
    format!("{} has no constructor, so it takes no arguments", program.class_name(class))
}

impl Lowerer<'_> {
    /// The one signature that a call of `member` is held to. `None` where overloads, decorators or mocks decide.
    pub(super) fn signature_of(&self, member: &Member) -> Option<Signature> {
        let program = self.program;
        let own = |id: FunctionId| Signature::of(program, &program.functions[id]);
        let lone = |overloads: &[FunctionId]| match *overloads {
            [only] if !self.is_decorated(only) => Some(own(only)),
            _ => None,
        };
        match *member {
            Member::Methods(ref overloads) => lone(overloads),
            Member::Functions(group) if !self.may_be_mocked(group) => lone(&program.groups[group].functions),
            Member::Undecorated(id) if program.functions[id].has_receiver() => {
                let name = program.functions[id].frame_name;
                Some(Signature::Uncallable(format!("{name} needs an instance to be called on")))
            }
            Member::Undecorated(id) | Member::CallBound(id, true) => Some(own(id)),
            Member::CallBound(id, false) => {
                let method = &program.functions[id];
                let class = method.class.filter(|_| self.method_names.is_regular(method.name.text))?;
                lone(&program.find_methods(class, method.name.text))
            }
            Member::Construct(class) if let Some(message) = obstacle(program, class) => {
                Some(Signature::Uncallable(message))
            }
            Member::Construct(class) if program.classes[class].kind == ClassKind::Class => {
                match program.find_constructors(class) {
                    [] => Some(Signature::NoArguments(no_constructor_message(program, class))),
                    &[first, ..] if program.access(Guarded::Function(first)) != Access::Public => None,
                    constructors => lone(constructors),
                }
            }
            _ => None,
        }
    }
}

impl Builder<'_, '_> {
    /// Throws for arguments that do not fit a signature, which is given as text.
    pub(super) fn fail_arguments(&mut self, signature: Value, shape: &Shape) -> Value {
        let names: Vec<&str> = shape.names.iter().flatten().map(Symbol::as_str).collect();
        let positional_count = self.int((shape.names.len() - names.len()) as i64);
        let names = self.string(&names.join(","));
        self.call_core(CoreFunction::FailArguments, &[signature, positional_count, names])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::{Selector, Usage};
    use crate::lower::Made;
    use crate::resolve::sample::Sample;

    #[test]
    fn callables_that_do_not_fit_share_one_target() {
        let source = "class Empty {} class Pair { func Pair(int a, int b) {} } func none() {} func one(int a) {}";
        let sample = Sample::new(source);
        let function = |name: &str| match sample.binding(name) {
            Binding::Function(group) => Made::Function(group),
            _ => Made::ClassValue(sample.class(name)),
        };
        let mut lowerer = sample.lowerer();
        let shape = lowerer.tables.shapes.intern(Shape::positional(1));
        let call = lowerer.tables.selectors.intern(Selector::new(Dunder::Invoke, Usage::Call(shape)));
        let [empty, pair, none, one] = ["Empty", "Pair", "none", "one"].map(|name| {
            let class = lowerer.class_for(function(name));
            lowerer.target(class, call)
        });
        assert_eq!([empty, pair], [none, none]);
        assert_ne!(one, none);
    }
}
