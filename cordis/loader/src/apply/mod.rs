//! The third stage: from a plan to running fibers.

pub(crate) mod controller;
pub(crate) mod dry_run;
pub(crate) mod fibers;
