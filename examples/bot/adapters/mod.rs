//! The ways to talk to the bot.

pub(crate) mod http;
pub(crate) mod terminal;

use cordis::events::Bail;

/// Something the bot says unasked. An adapter that has shown it answers `Some(())`.
pub(crate) struct Announcement(pub(crate) String);

impl Bail for Announcement {
    type Answer = ();
}
