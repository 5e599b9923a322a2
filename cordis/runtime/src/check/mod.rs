//! The composition checks that run in the compiler, by constant evaluation.
//!
//! A macro cannot see other items, but the constants it emits can. Each check is a `const fn` that
//! panics with a message, called from a constant that carries the span of the user's token.
//!
//! | File | Has |
//! |---|---|
//! | `component` | What one component's attributes show to be wrong |
//! | `plan` | A composition laid flat: members, realms, and who provides what |
//! | `app`, `file` | Making a plan of an `app!`, and of a config file |
//! | `names` | What the words in a config file stand for |
//! | `generics` | Telling `dyn Repo<User>` from `dyn Repo<Order>` |
//! | `cycles`, `report` | Finding the cycles in a plan, and saying what is wrong with it |
//! | `expects`, `provides` | Bounds that generated code puts on the user's types |
//! | `warnings` | Probes for mistakes that compile |

pub(crate) mod app;
pub(crate) mod component;
mod cycles;
pub mod expects;
pub(crate) mod file;
pub(crate) mod generics;
pub(crate) mod names;
pub(crate) mod plan;
pub(crate) mod provides;
mod report;
pub(crate) mod warnings;
