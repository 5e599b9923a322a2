//! What several messages share.

use std::fmt::Display;

/// The line that makes a crate a plugin.
pub(crate) const CRATE_TYPE: &str = "`crate-type = [\"rlib\", \"cdylib\"]`";

/// Names in backticks, separated by commas.
pub(crate) fn listed(names: impl IntoIterator<Item = impl Display>) -> String {
    Vec::from_iter(names.into_iter().map(|name| format!("`{name}`"))).join(", ")
}
