//! The functions of `core/intrinsics.gb`.

use super::Key;
use super::builder::Builder;
use crate::abi::flag;
use crate::ir::{Op, Value};
use crate::resolve::hir::*;

impl Builder<'_, '_> {
    pub(super) fn intrinsic(&mut self, intrinsic: Intrinsic, call: &Call, span: Span) -> Value {
        let args: Vec<Value> = call.args.iter().map(|argument| self.expression(argument.value())).collect();
        self.at(span);
        match intrinsic {
            Intrinsic::Primitive(primitive) => self.primitive(primitive, call, &args),
            Intrinsic::Listing(listing) => self.call_key(Key::Listing(listing), &args),
            Intrinsic::Method(Generated::CopyStruct) => self.snapshot(args[0]),
            Intrinsic::Method(method @ Generated::CopyStructToChange) => {
                self.if_struct(args[0], |this| this.send(args[0], method, &[]), |_| args[0])
            }
            Intrinsic::Method(method) => self.send(args[0], method, &args[1..]),
        }
    }

    fn primitive(&mut self, primitive: Primitive, call: &Call, args: &[Value]) -> Value {
        match primitive {
            Primitive::LengthOf => self.emit(Op::Length, args),
            Primitive::PushElement => self.emit(Op::Push(false), args),
            Primitive::ShortenList => {
                let store = self.emit(Op::Writable, args);
                self.emit(Op::Shorten, &[store])
            }
            Primitive::AddMember => {
                let null = self.null();
                self.emit(Op::SetIndex(false), &[args[0], args[1], null])
            }
            Primitive::NewSet => {
                let null = self.null();
                self.emit(Op::NewSet(None), &[null, null])
            }
            Primitive::FreezeValue => self.freeze(args[0]),
            Primitive::HasMethod => {
                let ExprKind::Const(Const::String(name)) = call.args[1].value().kind else {
                    panic!("`hasMethod` takes a literal name")
                };
                self.emit(Op::HasMethod(name.into()), &args[..1])
            }
            Primitive::ByteAt => self.emit(Op::ByteAt, args),
            Primitive::ByteCount => self.emit(Op::ByteCount, args),
            Primitive::FloatSqrt => self.emit(Op::Sqrt, args),
            Primitive::FloatAbs => self.emit(Op::FloatAbs, args),
            Primitive::IsFrozenObject => self.emit(Op::HasFlag(flag::FROZEN), args),
            Primitive::IsDestroyed => self.emit(Op::HasFlag(flag::DESTROYED), args),
        }
    }
}
