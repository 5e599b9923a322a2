//! What the bot can do. Each plugin adds its commands, and loses them when it leaves.

mod console;
mod help;

// These are crates of their own. With the feature `hmr` they are opened at run time instead.
#[cfg(not(feature = "hmr"))]
use {dice as _, echo as _, notes as _, reminders as _};
