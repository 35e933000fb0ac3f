//! `==`, `is`, and the equality of keys.

use crate::abi::{self, Word, class, role};
use crate::text::AnyText;
use crate::{Instance, Result, Str, Value, View, check_stack, number, program};
use std::collections::HashSet;

/// Pairs are remembered only after this many, which spares small comparisons the cost.
const UNTRACKED_PAIRS: usize = 1 << 16;
const UNTRACKED_DEPTH: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Rule {
    Operator,
    /// Calls no hook, and NaN is the same as NaN.
    Key,
}

impl Rule {
    #[inline]
    pub fn compares_fields(self, instance: Instance) -> bool {
        match instance.role() {
            role::VARIANT | role::STRUCT => true,
            role::INSTANCE | role::ERROR => self == Rule::Operator || instance.0.is_frozen(),
            _ => false,
        }
    }
}

#[inline]
fn is_plain_variant(class: u32) -> bool {
    let is_plain = |class: &abi::Class| class.role == role::VARIANT && class.equals.is_none();
    class >= class::FIRST_DECLARED && is_plain(program::class(class))
}

pub(crate) struct Comparison {
    rule: Rule,
    depth: usize,
    pairs: usize,
    /// Pairs being compared or found equal. Meeting one again adds nothing, so cycles end.
    assumed: Option<HashSet<(Word, Word), foldhash::fast::FixedState>>,
}

impl Comparison {
    #[inline]
    pub fn new(rule: Rule) -> Comparison {
        Comparison { rule, depth: 0, pairs: 0, assumed: None }
    }

    #[inline]
    pub fn equal(&mut self, left: Value, right: Value) -> Result<bool> {
        match (left.class(), right.class()) {
            (class::INT, class::INT) if (left.0 | right.0) & 1 == 1 => Ok(left.0 == right.0),
            (class::STRING, class::STRING) | (class::BYTES, class::BYTES) => Ok(AnyText(left).equals(AnyText(right))),
            (class::NULL | class::BOOL, _) | (_, class::NULL | class::BOOL) => Ok(left.0 == right.0),
            (own, other) if own != other && [own, other].into_iter().all(is_plain_variant) => Ok(false),
            _ => self.equal_slowly(left, right),
        }
    }

    fn equal_slowly(&mut self, left: Value, right: Value) -> Result<bool> {
        if let Some(order) = number::compare(left, right) {
            let is_nan = |value: Value| value.as_float().is_some_and(f64::is_nan);
            return Ok(order.map_or(self.rule == Rule::Key && is_nan(left) && is_nan(right), |order| order.is_eq()));
        }
        match (left.as_type(), right.as_type()) {
            (Some(left), Some(right)) => return Ok(left.is_same(right)),
            (Some(kind), None) | (None, Some(kind)) => {
                let name = Str::from_any(left).or(Str::from_any(right));
                return Ok(name.is_some_and(|name| *name == *kind.name()));
            }
            (None, None) => {}
        }
        if let (Rule::Operator, View::Instance(left), View::Instance(right)) = (self.rule, left.view(), right.view())
            && let Some(verdict) = left.call_equals(right)
        {
            return verdict?.to();
        }
        // The address of a struct means nothing: it may be boxed afresh at each read.
        let is_struct = left.is_struct();
        if left.0 == right.0 && !is_struct || left.class() != right.class() {
            return Ok(left.0 == right.0);
        }
        check_stack()?;
        self.pairs += 1;
        let is_tracked = self.depth > UNTRACKED_DEPTH || self.pairs > UNTRACKED_PAIRS && self.depth > 2;
        if is_tracked && !is_struct && !self.assumed.get_or_insert_default().insert((left.0, right.0)) {
            return Ok(true);
        }
        self.depth += 1;
        let verdict = self.equal_contents(left, right);
        self.depth -= 1;
        verdict
    }

    fn all_equal(&mut self, pairs: impl Iterator<Item = (Value, Option<Value>)>) -> Result<bool> {
        for (left, right) in pairs {
            if !right.map_or(Ok(false), |right| self.equal(left, right))? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn equal_contents(&mut self, left: Value, right: Value) -> Result<bool> {
        match (left.view(), right.view()) {
            (View::List(left), View::List(right)) if left.len() == right.len() => {
                self.all_equal(left.iter().zip(right.iter().map(Some)))
            }
            (View::Dict(left), View::Dict(right)) if left.len() == right.len() => {
                self.all_equal(left.iter().map(|(key, value)| (value, right.get(key))))
            }
            (View::Set(left), View::Set(right)) => {
                Ok(left.len() == right.len() && left.iter().all(|member| right.contains(member)))
            }
            (View::Instance(left), View::Instance(right))
                if self.rule.compares_fields(left) && self.rule.compares_fields(right) =>
            {
                self.all_equal(
                    left.compared_fields()
                        .zip(right.compared_fields())
                        .map(|(left, right)| (left.value, Some(right.value))),
                )
            }
            _ => Ok(false),
        }
    }
}

impl Value {
    /// `==`
    #[inline]
    pub fn equals(self, other: Value) -> Result<bool> {
        Comparison::new(Rule::Operator).equal(self, other)
    }

    /// `is`
    pub fn is_identical(self, other: Value) -> bool {
        let by_value = matches!(self.class(), class::INT..=class::BYTES | class::TYPE);
        self.0 == other.0 || by_value && self.class() == other.class() && self.equals(other).unwrap_or(false)
    }
}
