//! The loader's first stage: from files to a tree of entries. Not part of the public API, apart from
//! [`Diagnostic`] and [`Report`].
//!
//! It knows no component, needs no runtime and writes nothing, so a macro can use it too. Start at
//! [`compose::Composer`].
//!
//! | Module | From | To |
//! |---|---|---|
//! | `files`, `document` | A path, and its bytes | A tree of values that know where they were written |
//! | `records` | A list of entries, and patches | The fields in force |
//! | `ids` | Entries without an id | Ids that last from one read to the next |
//! | `compose` | The main file | Every entry, through groups and includes |
//! | `wiring`, `names` | An entry | What it says about services, and how names compare |
//! | `expression` | `!!js` | A value |
//! | `secrets` | A line, a value or a message | What may be shown of it |
//! | `env_file` | A `.env` file | Variables for expressions |
//! | `unused` | What the others pass over | Warnings |
//! | `limits` | Too much input | An error |

#![expect(missing_docs, reason = "its items are public only for the other crates of Cordis")]

pub mod compose;
mod diagnostic;
pub mod document;
pub mod env_file;
pub mod expression;
pub mod files;
pub mod ids;
mod limits;
pub mod names;
pub mod records;
pub mod secrets;
mod unused;
pub mod wiring;

pub use crate::diagnostic::{Diagnostic, Report, near_miss};
