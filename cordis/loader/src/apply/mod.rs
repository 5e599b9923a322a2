//! The third stage: from a plan to running fibers.
//!
//! Every change takes one path, whether it comes from an editor, the API, a component, a rollback or a
//! hot swap. Its edit is saved first, and the files are then read again. [`Fibers::converge`] compares
//! the plan with what each fiber really has, and takes the least steps that make them agree.
//!
//! | File | Has |
//! |---|---|
//! | `controller` | The loader's state, and reloading and editing from start to end |
//! | `fibers` | The fiber of each entry, and converging |
//! | `outgoing` | Fibers that are leaving, and who must wait for them |
//! | `own_edits` | Saving what a component has done to itself |
//! | `trials` | Strict mode: judging a change, and taking it back |
//! | `failures` | Which entries have failed |
//! | `logging` | What is logged, each thing once |
//! | `dry_run` | Checking a plan's wiring |
//!
//! [`Fibers::converge`]: fibers::Fibers::converge

pub(crate) mod controller;
pub(crate) mod dry_run;
mod failures;
pub(crate) mod fibers;
pub(crate) mod logging;
mod outgoing;
mod own_edits;
pub(crate) mod trials;
