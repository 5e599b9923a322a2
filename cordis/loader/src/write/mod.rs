//! The way back: from a request to a changed file.
//!
//! | Module | From | To |
//! |---|---|---|
//! | `request` | A call of the API | Its steps in a draft, and those that take it back |
//! | `draft` | A request about an entry | Edits of the files that define it |
//! | `hidden` | A config with stand-ins for its secrets | The whole config |
//! | `own_config` | A config that a component set itself | The config that its file should have |
//! | `edit` | One edit | The file's new text, with no other byte changed |
//! | `save`, `access` | The new text | The file on disk, with the access that it had |

mod access;
pub(crate) mod draft;
pub(crate) mod edit;
pub(crate) mod hidden;
pub(crate) mod initial;
mod own_config;
pub(crate) mod request;
pub(crate) mod save;
