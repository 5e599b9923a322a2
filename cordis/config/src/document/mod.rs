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

/// The limits are in the book too.
pub const MAX_BYTES: u64 = 32 << 20;
pub const MAX_DEPTH: usize = 100;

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
}

impl Document {
    pub fn decode(path: &Path, bytes: &[u8]) -> Result<Self, Diagnostic> {
        let (encoding, text) = Encoding::decode(path, bytes)?;
        Self::parse(path, text, encoding)
    }

    pub fn parse(path: &Path, text: String, encoding: Encoding) -> Result<Self, Diagnostic> {
        let (format, source) = (Format::of(path)?, Source::new(path, text));
        let list = match format {
            _ if source.text.trim().is_empty() => Ok(None),
            _ if source.text.trim_start().starts_with("```") => {
                let error = Diagnostic::error("this file starts with a Markdown fence");
                let fence = source.text.find('`').unwrap_or(0);
                Err(error
                    .at(&source.place(fence..fence + 3))
                    .help("remove it, and the one at the end"))
            }
            Format::Yaml => yaml::parse(&source),
            Format::Json => json::parse(&source),
            Format::Toml => toml::parse(&source),
        };
        if let Ok(Some(root)) = &list {
            crate::secrets::record_outline(root);
        }
        match list? {
            Some(list) if list.items().is_some() => Ok(Self { format, encoding, list }),
            Some(other) if other.kind != Kind::Null => {
                let example = match format {
                    Format::Yaml => "start each entry with `- `, as in `- name: my-plugin`",
                    Format::Json => "put the entries in `[` and `]`",
                    Format::Toml => "start each entry with `[[entries]]`",
                };
                let message =
                    format!("expected a list of entries, found {}", other.kind.describe());
                Err(Diagnostic::error(message).at(&other.place).help(example))
            }
            // An editor that is saving leaves it empty for a moment, which must not unload everything.
            _ => {
                let none = if format == Format::Toml { "entries = []" } else { "[]" };
                let error = Diagnostic::error(format!("`{}` has no entries", source.name()));
                Err(error.help(format!("if you mean an empty list, write `{none}`")))
            }
        }
    }

    pub fn source(&self) -> &Arc<Source> {
        &self.list.place.source
    }

    pub fn bytes(&self) -> Vec<u8> {
        self.encoding.encode(&self.source().text)
    }
}

fn too_deep(place: &Place) -> Diagnostic {
    Diagnostic::error(format!("this is nested more than {MAX_DEPTH} levels deep")).at(place)
}
