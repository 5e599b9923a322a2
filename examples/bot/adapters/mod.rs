//! The ways to talk to the bot.

pub(crate) mod http;
pub(crate) mod terminal;
