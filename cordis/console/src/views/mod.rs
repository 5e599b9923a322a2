//! The JSON of each page. Every list in it is bounded, however large the system.

pub(crate) mod config;
pub(crate) mod graph;
pub(crate) mod logs;
pub(crate) mod node;
pub(crate) mod summary;
pub(crate) mod timeline;
pub(crate) mod tree;

use std::{panic::Location, time::Duration};

use cordis::Realm;
use serde::Serialize;

/// The start of a list, and its whole length.
#[derive(Serialize)]
pub(crate) struct Partial<T> {
    items: Vec<T>,
    total: usize,
}

impl<T> Partial<T> {
    pub(crate) fn of<I>(
        all: impl IntoIterator<Item = I>,
        most: usize,
        show: impl FnMut(I) -> T,
    ) -> Self {
        let mut all = all.into_iter().fuse();
        let items = Vec::from_iter(all.by_ref().take(most).map(show));
        Self { total: items.len() + all.count(), items }
    }
}

fn place(location: &Location<'_>) -> String {
    format!("{}:{}", location.file(), location.line())
}

fn millis(time: Duration) -> f64 {
    time.as_secs_f64() * 1000.0
}

/// `None` for the default one.
fn realm_name(realm: &Realm) -> Option<String> {
    match realm {
        Realm::Default => None,
        Realm::Instance { realm, name, .. } if **realm == Realm::Default => {
            Some(format!("instance \"{name}\""))
        }
        other => Some(other.to_string()),
    }
}
