//! For tools that let a person edit the files: what an entry says, and what an edit would do.
//!
//! It needs the feature `console`. Nothing here gives out a secret: see [`Reveal`].
//!
//! ```
//! use cordis::{loader::{Loader, Options, json, preview::*}, prelude::*};
//! # #[component] async fn clock() {}
//!
//! # #[tokio::main] async fn main() -> Result<()> {
//! # let folder = tempfile::tempdir()?;
//! # let file = folder.path().join("cordis.yml");
//! std::fs::write(&file, "- id: hi\n  name: clock\n")?;
//! let root = Root::new();
//! let loader = Loader::start(&root, Options::default().file(&file)).await?;
//!
//! let seen = loader.revision();
//! let edit = Edit::Update { id: "hi".into(), fields: json!({ "disabled": true }) };
//! let preview = loader.preview(edit.clone(), seen, Reveal::Typed).await?;
//! assert_eq!(preview.entries, [("hi".to_owned(), Consequence::Stops)]);
//!
//! loader.commit(edit.clone(), seen).await?;
//! assert!(matches!(loader.commit(edit, seen).await, Err(Refusal::Stale)));
//! # Ok(root.shutdown().await?) }
//! ```

mod consequences;
mod definition;
mod diff;
mod moved_secrets;
mod outcome;
mod refusal;
mod revision;
mod shown;

use serde_json::Value;

pub use self::{
    consequences::Consequence,
    definition::{Available, Definition},
    diff::{DiffLine, FileDiff, LineKind},
    outcome::Preview,
    refusal::{Finding, Refusal},
    revision::Revision,
    shown::Reveal,
};
#[cfg(doc)]
use crate::Loader;
use crate::{Position, write::request::Request};

/// A change to one entry. Each is made as the method of [`Loader`] with that name makes it.
#[derive(Debug, Clone)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the fields are the methods' parameters")]
pub enum Edit {
    /// See [`Loader::create`].
    Create { entry: Value, position: Position },
    /// See [`Loader::update`]. A value that its [`Definition`] hides is kept as it is.
    Update { id: String, fields: Value },
    /// See [`Loader::move_to`].
    Move { id: String, position: Position },
    /// See [`Loader::remove`].
    Remove { id: String },
}

impl From<Edit> for Request {
    fn from(edit: Edit) -> Self {
        match edit {
            Edit::Create { entry, position } => Self::Create(entry, position),
            Edit::Update { id, fields } => Self::Update(id, fields),
            Edit::Move { id, position } => Self::Move(id, position),
            Edit::Remove { id } => Self::Remove(id),
        }
    }
}
