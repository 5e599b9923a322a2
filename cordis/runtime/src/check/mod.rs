//! The composition checks that run in the compiler, by constant evaluation.
//!
//! A macro cannot see other items, but the constants it emits can. Each check is a `const fn` that
//! panics with a message, called from a constant that carries the span of the user's token.

mod app;
pub(crate) mod component;
pub mod expects;
pub(crate) mod plan;
pub(crate) mod provides;
