//! A file in any of the three formats, as a tree whose nodes know where they were written.

mod encoding;
mod json;
mod node;
mod source;
mod toml;
pub mod yaml;

use std::{path::Path, sync::Arc};

pub use self::{
    encoding::Encoding,
    node::{EXPRESSION_KEY, Field, Kind, Node, Origin, Step},
    source::{Place, Source, short_name},
};
use crate::Diagnostic;
pub use crate::limits::MAX_DEPTH;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Format {
    Yaml,
    Json,
    Toml,
}

impl Format {
    pub fn of(path: &Path) -> Result<Self, Diagnostic> {
        match path.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
            "yml" | "yaml" => Ok(Self::Yaml),
            "json" => Ok(Self::Json),
            "toml" => Ok(Self::Toml),
            _ => Err(Diagnostic::error(format!(
                "`{}` is not in a format that Cordis reads",
                path.display()
            ))
            .help("end its name in `.yml`, `.yaml`, `.json` or `.toml`")),
        }
    }
}

#[derive(Clone)]
pub struct Document {
    pub format: Format,
    pub encoding: Encoding,
    /// The list of entries or patches.
    pub list: Node,
    pub(crate) strays: Arc<[Stray]>,
    /// How much text its aliases stand for.
    pub(crate) aliased: usize,
}

/// A key that is in the text, but not in the tree.
pub(crate) enum Stray {
    BesideEntries(Arc<str>, Place),
    BesideExpression(Arc<str>, Place),
}

/// What the parser of a format gives.
#[derive(Default)]
struct Parsed {
    root: Option<Node>,
    strays: Vec<Stray>,
    aliased: usize,
}

/// What a file with no value in it means.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum IfEmpty {
    /// An editor that is saving leaves it empty for a moment, which must not unload everything.
    Refuse,
    /// Comments alone are an empty list, but a blank file is refused.
    RefuseBlank,
    Accept,
}

impl Document {
    pub fn decode(path: &Path, bytes: &[u8]) -> Result<Self, Diagnostic> {
        Self::decode_with(path, bytes, IfEmpty::Refuse)
    }

    pub fn parse(path: &Path, text: String, encoding: Encoding) -> Result<Self, Diagnostic> {
        Self::parse_with(path, text, encoding, IfEmpty::Refuse)
    }

    pub(crate) fn decode_with(
        path: &Path,
        bytes: &[u8],
        if_empty: IfEmpty,
    ) -> Result<Self, Diagnostic> {
        let (encoding, text) = Encoding::decode(path, bytes)?;
        Self::parse_with(path, text, encoding, if_empty)
    }

    fn parse_with(
        path: &Path,
        text: String,
        encoding: Encoding,
        if_empty: IfEmpty,
    ) -> Result<Self, Diagnostic> {
        let format = Format::of(path)?;
        let source = Source::new(path, text);
        let is_blank = source.text.trim().is_empty();
        let Parsed { root, strays, aliased } = match format {
            _ if is_blank => Parsed::default(),
            _ if source.text.trim_start().starts_with("```") => {
                let error = Diagnostic::error("this file starts with a Markdown fence");
                let fence = source.text.find('`').unwrap_or(0);
                return Err(error
                    .at(&source.place(fence..fence + 3))
                    .help("remove it, and the one at the end"));
            }
            Format::Yaml => yaml::parse(&source)?,
            Format::Json => json::parse(&source)?,
            Format::Toml => toml::parse(&source)?,
        };
        if let Some(root) = &root {
            crate::secrets::record_outline(root);
        }
        let may_be_empty = match if_empty {
            IfEmpty::Refuse => false,
            IfEmpty::RefuseBlank => !is_blank,
            IfEmpty::Accept => true,
        };
        let list = match root {
            Some(list) if list.items().is_some() => list,
            Some(other) if other.kind != Kind::Null => {
                let example = match format {
                    Format::Yaml => "start each entry with `- `, as in `- name: my-plugin`",
                    Format::Json => "put the entries in `[` and `]`",
                    Format::Toml => "start each entry with `[[entries]]`",
                };
                let message =
                    format!("expected a list of entries, found {}", other.kind.describe());
                return Err(Diagnostic::error(message).at(&other.place).help(example));
            }
            _ if may_be_empty => Node::new(Kind::List([].into()), source.place(0..0)),
            _ => {
                let none = if format == Format::Toml { "entries = []" } else { "[]" };
                let error = Diagnostic::error(format!("`{}` has no entries", source.name()));
                return Err(error.help(format!("if you mean an empty list, write `{none}`")));
            }
        };
        Ok(Self { format, encoding, list, strays: strays.into(), aliased })
    }

    pub fn source(&self) -> &Arc<Source> {
        &self.list.place.source
    }

    pub fn bytes(&self) -> Vec<u8> {
        self.encoding.encode(&self.source().text)
    }
}
