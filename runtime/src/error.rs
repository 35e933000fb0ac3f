//! Errors as Rust code raises them, and how they become thrown values.

use crate::abi::{self, Word, role};
use crate::{Instance, Rooted, Str, Value, fatal, program, thread, trace};

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// In the order of [`abi::ERROR_CLASSES`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ErrorClass {
    Runtime,
    Type,
    Value,
    Io,
    Parse,
    Immutable,
    Permission,
    Timeout,
    Tls,
    Match,
    Assertion,
    Fatal,
}

/// Making one touches no collected memory, so it can be done inside [`blocking`](crate::blocking).
pub struct Error(Box<Cause>);

enum Cause {
    Raised(ErrorClass, String),
    Thrown(Rooted<Value>),
}

macro_rules! constructors {
    ($($name:ident => $class:ident),*) => {$(
        #[cold]
        pub fn $name(message: impl Into<String>) -> Error {
            Error::new(ErrorClass::$class, message)
        }
    )*};
}

impl Error {
    #[cold]
    pub fn new(class: ErrorClass, message: impl Into<String>) -> Error {
        Error(Box::new(Cause::Raised(class, message.into())))
    }

    constructors!(
        runtime => Runtime, type_error => Type, value => Value, io => Io, parse => Parse, immutable => Immutable,
        permission => Permission, timeout => Timeout, tls => Tls, assertion => Assertion
    );

    /// Throws an error that already exists.
    pub fn thrown(error: Value) -> Error {
        Error(Box::new(Cause::Thrown(Rooted::new(error))))
    }

    /// `RuntimeError`: "expected {wanted}, got {type}".
    #[cold]
    pub fn expected(wanted: &str, found: Value) -> Error {
        Error::runtime(format!("expected {wanted}, got {}", found.type_name()))
    }

    #[cold]
    pub(crate) fn too_large(what: &str) -> Error {
        Error::runtime(format!("{what} is too large: the limit is a length of {}", abi::MAX_LENGTH))
    }

    /// Takes the error that generated code has just thrown.
    pub(crate) fn pending() -> Error {
        Error::thrown(Value(thread::current().error.replace(abi::NULL)))
    }

    pub fn message(&self) -> String {
        match &*self.0 {
            Cause::Raised(_, message) => message.clone(),
            Cause::Thrown(error) => as_error(error.get()).map(message_of).unwrap_or_default(),
        }
    }

    /// The error as a program would catch it, with its trace.
    pub fn into_value(self) -> Value {
        let error = match *self.0 {
            Cause::Raised(class, message) => instantiate(class, &message),
            Cause::Thrown(error) => as_error(error.get()).unwrap_or_else(|| not_throwable(error.get())),
        };
        trace::attach(error);
        error.0
    }

    #[cold]
    pub(crate) fn throw(self) -> Word {
        throw(self.into_value())
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Error {
        Error::io(error.to_string())
    }
}

impl std::fmt::Debug for Error {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(&self.message())
    }
}

pub(crate) fn as_error(value: Value) -> Option<Instance> {
    Instance::from_any(value).filter(|instance| instance.role() == role::ERROR)
}

pub(crate) fn message_of(error: Instance) -> String {
    let message = error.field(0);
    if message.is_null() {
        String::new()
    } else {
        Str::from_any(message).map_or_else(|| message.inspect().unwrap_or_default(), |text| text.to_string())
    }
}

fn class_id(class: ErrorClass) -> u32 {
    program::get().error_classes[class as usize]
}

pub(crate) fn instantiate(class: ErrorClass, message: &str) -> Instance {
    let message = Str::new(message);
    let error = Instance::blank(class_id(class));
    error.set_word(0, message.0);
    error
}

fn not_throwable(value: Value) -> Instance {
    instantiate(ErrorClass::Runtime, &format!("throw expects an Error, got {}", value.type_name()))
}

/// Makes `value` the error being thrown, and gives `FAILED`.
pub(crate) fn throw(value: Value) -> Word {
    let error = as_error(value).unwrap_or_else(|| not_throwable(value));
    trace::attach(error);
    if program::is_subclass(error.0.class(), class_id(ErrorClass::Fatal)) {
        fatal::abandon(error);
    }
    thread::current().error.set(error.0.0);
    abi::FAILED
}
