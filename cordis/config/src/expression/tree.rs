//! An expression, parsed.

use std::iter;

use super::{
    js::Js,
    library::Method,
    operators::{Operator, Prefix},
};

/// Chains are lists, so that only brackets make the tree deep, and the limit bounds the stack.
pub(super) enum Expression {
    Literal(Js),
    Template(Vec<Self>),
    Array(Vec<Self>),
    Object(Vec<(String, Self)>),
    Env(String),
    Cwd,
    Platform,
    ExecPath,
    Field(ServiceField),
    Number(Box<Self>),
    JsonParse(Box<Self>),
    Call(String, Vec<Self>),
    Access(Box<Self>, Vec<Link>),
    Unary(Vec<Prefix>, Box<Self>),
    Binary(Box<Self>, Vec<(Operator, Self)>),
    Choice(Box<[Self; 3]>),
}

/// `ctx.service.name`, or `ctx.service?.name`.
pub(super) struct ServiceField {
    pub(super) service: String,
    pub(super) name: String,
    pub(super) is_optional: bool,
}

/// One link of a chain such as `a?.b[0].trim()`.
pub(super) struct Link {
    pub(super) is_optional: bool,
    pub(super) step: Step,
}

pub(super) enum Step {
    Member(Expression),
    Call(Method, Vec<Expression>),
}

impl Expression {
    /// The expressions directly inside it.
    pub(super) fn into_parts(self) -> Vec<Self> {
        match self {
            Self::Literal(_) | Self::Env(_) | Self::Field(_) => Vec::new(),
            Self::Cwd | Self::Platform | Self::ExecPath => Vec::new(),
            Self::Template(parts) | Self::Array(parts) | Self::Call(_, parts) => parts,
            Self::Object(fields) => fields.into_iter().map(|(_, value)| value).collect(),
            Self::Number(inner) | Self::JsonParse(inner) | Self::Unary(_, inner) => vec![*inner],
            Self::Access(object, links) => {
                let inner = links.into_iter().flat_map(|link| match link.step {
                    Step::Member(key) => vec![key],
                    Step::Call(_, arguments) => arguments,
                });
                iter::once(*object).chain(inner).collect()
            }
            Self::Binary(first, rest) => {
                iter::once(*first).chain(rest.into_iter().map(|(_, operand)| operand)).collect()
            }
            Self::Choice(parts) => Vec::from(*parts),
        }
    }
}
