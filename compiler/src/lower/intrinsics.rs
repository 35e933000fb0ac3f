//! The functions of `core/intrinsics.gb`.

use super::builder::Builder;
use super::{Key, structs};
use crate::abi::flag;
use crate::ir::{Op, Value};
use crate::resolve::hir::*;

impl Builder<'_, '_> {
    /// `None` if the function is not an intrinsic.
    pub(super) fn intrinsic(&mut self, id: FunctionId, call: &Call, span: Span) -> Option<Value> {
        let function = &self.program.functions[id];
        find_decorator(&function.decorators, "intrinsic").filter(|_| function.body.is_none())?;
        let name = function.name.text.as_str();
        if let ("hasMethod", [value, Argument::Positional(Expr { kind: ExprKind::Const(Const::String(method)), .. })]) =
            (name, &call.args[..])
        {
            let value = self.expression(value.value());
            return Some(self.emit(Op::HasMethod(*method), &[value]));
        }
        let mut args: Vec<Value> = call.args.iter().map(|argument| self.expression(argument.value())).collect();
        self.at(span);

        let op = match name {
            "lengthOf" => Op::Length,
            "pushElement" => Op::Push(false),
            "shortenList" => {
                let store = self.emit(Op::Writable, &args);
                args = vec![store];
                Op::Shorten
            }
            "addMember" => {
                args.push(self.null());
                Op::SetIndex(false)
            }
            "newSet" => {
                args = vec![self.null(); 2];
                Op::NewSet(None)
            }
            "freezeValue" => return Some(self.freeze(args[0])),
            "copyStruct" => return Some(self.snapshot(args[0])),
            "copyStructToChange" => {
                return Some(self.if_struct(
                    args[0],
                    |this| this.send(args[0], structs::COPY_TO_CHANGE, &[]),
                    |_| args[0],
                ));
            }
            "byteAt" => Op::ByteAt,
            "byteCount" => Op::ByteCount,
            "floatSqrt" => Op::Sqrt,
            "floatAbs" => Op::FloatAbs,
            "isFrozenObject" => Op::HasFlag(flag::FROZEN),
            "isDestroyed" => Op::HasFlag(flag::DESTROYED),
            "programClasses" => return Some(self.call_key(Key::ProgramClasses, &[])),
            "programNames" => return Some(self.call_key(Key::ProgramNames, &[])),
            // The rest are methods that `members` writes, under names that no program can spell.
            _ => return Some(self.send(args[0], &format!("${name}"), &args[1..])),
        };
        Some(self.emit(op, &args))
    }
}
