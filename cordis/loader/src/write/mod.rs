//! The way back: from a request to a changed file.
//!
//! | Module | From | To |
//! |---|---|---|
//! | `request` | A call of the API | Its steps in a draft, and those that take it back |
//! | `draft` | A request about an entry | Edits of the files that define it |
//! | `edit` | One edit of one value | The file's new text, with no other byte changed |
//! | `save` | The new text | The file on disk |

pub(crate) mod draft;
pub(crate) mod edit;
pub(crate) mod initial;
pub(crate) mod request;
pub(crate) mod save;
