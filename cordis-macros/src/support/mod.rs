//! What several macros share.

pub(crate) mod attrs;
pub(crate) mod errors;
pub(crate) mod function;
pub(crate) mod options;
pub(crate) mod parts;
pub(crate) mod paths;
pub(crate) mod types;
