//! What the bot can do. Each plugin adds its commands, and loses them when it leaves.

pub(crate) mod console;
pub(crate) mod help;
