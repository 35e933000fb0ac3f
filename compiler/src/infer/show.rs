//! Proven types as text, for dumps and remarks.

use super::atoms::Family;
use super::lattice::Ty;
use super::range::Range;
use super::typer::Typer;
use crate::abi::SMALL_MAX;
use crate::resolve::hir::ClassId;

/// A type with more classes than this is shown as `any`.
const MAX_SHOWN_CLASSES: usize = 8;

fn show_bound(bound: i64) -> String {
    match bound {
        _ if bound.unsigned_abs() >= i64::MAX as u64 => String::new(),
        _ if bound > SMALL_MAX => "2^64".into(),
        _ if bound.unsigned_abs() > 1 << 60 => "word".into(),
        _ => bound.to_string(),
    }
}

impl Typer<'_> {
    pub fn show(self, ty: Ty) -> String {
        let name = |class: ClassId| match class {
            ClassId::INT if ty.range != Range::ALL => {
                format!("int {}..{}", show_bound(ty.range.low), show_bound(ty.range.high))
            }
            _ => self.tables().layouts[class].name.to_string(),
        };
        let mut names: Vec<String> = self.classes(ty).into_iter().map(name).collect();
        names.extend(self.families(ty).map(|(_, family)| match family {
            Family::Under(class) => format!("any {}", name(class)),
            Family::Escaped | Family::Declared => "any object".into(),
        }));
        match names.len() {
            _ if ty.is_never() => "never".into(),
            ..=MAX_SHOWN_CLASSES => names.join(" | "),
            _ => "any".into(),
        }
    }
}
