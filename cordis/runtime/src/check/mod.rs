//! The composition checks that run in the compiler, by constant evaluation.
//!
//! A macro cannot see other items, but the constants it emits can. Each check is a `const fn` that
//! panics with a message, called from a constant that carries the span of the user's token.

mod app;
mod component;
mod plan;
mod text;
pub(crate) mod words;

pub use component::{Link, check_injection, check_own_cycle, check_provision};
pub use plan::{Part, Plan, capacity};

/// FNV-1a, continued from `seed`.
pub(crate) const fn hash(seed: u64, text: &str) -> u64 {
    let (mut hash, mut rest) = (seed ^ 0xcbf2_9ce4_8422_2325, text.as_bytes());
    while let [byte, tail @ ..] = rest {
        // Widened rather than `wrapping_mul`: a call is slow in the compiler's interpreter.
        hash = ((hash ^ *byte as u64) as u128 * 0x0100_0000_01b3) as u64;
        rest = tail;
    }
    hash
}
