//! Keeps the values in a file out of errors, logs and dumps. Any of them may be a secret.
//!
//! Everything is hidden unless it is known to be structure: a key, a bracket, a boolean, or a value
//! that is meant for the loader itself, such as an id.
//!
//! | Module | Says what may be shown of |
//! |---|---|
//! | `role` | A value, by where it stands in an entry |
//! | `code` | An expression |
//! | `outline` | Each byte of a file that parsed |
//! | `sketch` | Each byte of any file, without a parser |
//! | `excerpt` | A line, by the last two together |
//! | `message` | Text that others wrote about a value |

mod code;
mod excerpt;
mod message;
mod outline;
mod role;
mod sketch;

use once_cell::sync::OnceCell;

pub use self::{
    code::redacted as redacted_code,
    excerpt::masked_lines,
    message::{printable, without_values},
    role::{is_stray, redacted},
};
pub(crate) use self::{
    excerpt::Excerpt, message::without_suspects, outline::record_outline, role::shown_key,
};

/// Stands for something hidden, where columns do not matter.
const HIDDEN: &str = "***";

/// YAML's own tags, and those that people bring from other tools. Any other may be a password that
/// starts with `!`.
const KNOWN_TAGS: &str = "js str int float bool null map seq set omap pairs binary timestamp merge \
                          env ENV include secret vault ref Ref Sub";

/// What a [`Source`](crate::document::Source) remembers about which of its bytes may be shown.
#[derive(Default)]
pub(crate) struct Visibility {
    /// Set once the file has parsed.
    outline: OnceCell<Vec<outline::Class>>,
    /// Made when the first line is quoted.
    index: OnceCell<excerpt::Index>,
}

pub(crate) fn is_known_tag(tag: &str) -> bool {
    let name = tag.trim_start_matches('!');
    tag.starts_with('!') && KNOWN_TAGS.split(' ').any(|known| known == name)
}

/// False for a key or a name that has swallowed a value, as after a missing comma or space.
fn is_name(text: &str) -> bool {
    let has_login = text.split_once("://").is_some_and(|(_, rest)| rest.contains('@'));
    let has_pair = text.contains(':') && text.contains(' ');
    !has_login && !has_pair && !text.contains(['=', '\n', '"', '\'', '{'])
}

fn unquoted(text: &str) -> &str {
    text.trim_matches(['"', '\''])
}
