//! What JavaScript's operators do.

use std::cmp::Ordering;

use super::js::Js;
use crate::Diagnostic;

#[derive(Clone, Copy)]
pub(super) enum Prefix {
    Not,
    Minus,
    Plus,
}

impl Prefix {
    pub(super) fn apply(self, value: &Js) -> Js {
        match self {
            Self::Not => Js::Bool(!value.is_truthy()),
            Self::Minus => Js::Number(-value.to_number()),
            Self::Plus => Js::Number(value.to_number()),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Operator {
    Coalesce,
    Or,
    And,
    /// `===`
    Same,
    /// `!==`
    Different,
    /// `==`
    Equal,
    /// `!=`
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

impl Operator {
    /// Whether `left` is the result, and the right side is not evaluated.
    pub(super) fn is_decided_by(self, left: &Js) -> bool {
        match self {
            Self::Coalesce => !left.is_nullish(),
            Self::Or => left.is_truthy(),
            Self::And => !left.is_truthy(),
            _ => false,
        }
    }

    /// The result where `left` has not decided it.
    pub(super) fn apply(self, left: &Js, right: Js) -> Result<Js, Diagnostic> {
        Ok(match self {
            Self::Coalesce | Self::Or | Self::And => right,
            Self::Same => Js::Bool(is_same(left, &right)?),
            Self::Different => Js::Bool(!is_same(left, &right)?),
            Self::Equal => Js::Bool(is_equal(left, &right)?),
            Self::Unequal => Js::Bool(!is_equal(left, &right)?),
            Self::Less => Js::Bool(order(left, &right).is_some_and(Ordering::is_lt)),
            Self::AtMost => Js::Bool(order(left, &right).is_some_and(Ordering::is_le)),
            Self::Greater => Js::Bool(order(left, &right).is_some_and(Ordering::is_gt)),
            Self::AtLeast => Js::Bool(order(left, &right).is_some_and(Ordering::is_ge)),
            Self::Add if left.is_textual() || right.is_textual() => {
                Js::Text(left.to_text() + &right.to_text())
            }
            Self::Add => Js::Number(left.to_number() + right.to_number()),
            Self::Subtract => Js::Number(left.to_number() - right.to_number()),
            Self::Multiply => Js::Number(left.to_number() * right.to_number()),
            Self::Divide => Js::Number(left.to_number() / right.to_number()),
            Self::Remainder => Js::Number(left.to_number() % right.to_number()),
        })
    }
}

pub(super) fn is_same(left: &Js, right: &Js) -> Result<bool, Diagnostic> {
    left.is_same(right).ok_or_else(|| Diagnostic::error("two objects cannot be compared here"))
}

fn is_equal(left: &Js, right: &Js) -> Result<bool, Diagnostic> {
    if left.is_nullish() || right.is_nullish() {
        Ok(left.is_nullish() && right.is_nullish())
    } else if left.is_object() && right.is_object() {
        is_same(left, right)
    } else {
        Ok(order(left, right) == Some(Ordering::Equal))
    }
}

/// Two texts are ordered by their UTF-16 units, and anything else as numbers.
fn order(left: &Js, right: &Js) -> Option<Ordering> {
    if left.is_textual() && right.is_textual() {
        Some(left.to_text().encode_utf16().cmp(right.to_text().encode_utf16()))
    } else {
        left.to_number().partial_cmp(&right.to_number())
    }
}
