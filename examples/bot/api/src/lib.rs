//! What the bot shares with its plugins.

mod commands;
mod store;

use cordis::events::Bail;

pub use crate::{
    commands::{Call, Commands, Origin, Spec, first_word},
    store::Store,
};

/// Something the bot says unasked. An adapter that has shown it answers `Some(())`.
pub struct Announcement(pub String);

impl Bail for Announcement {
    type Answer = ();
}
