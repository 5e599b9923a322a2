//! A hidden value may move within a list. In a tuple, that can be to a field that is shown.

use cordis_config::{Diagnostic, compose::Composition, document::Node};
use serde_json::Value;

use super::{Edit, Reveal, definition::schema_of, shown::Shown};
use crate::{
    resolve::catalogue::Catalogue,
    write::hidden::{HIDDEN_KEY, escaped, restored},
};

impl Edit {
    /// Refuses an update after which a secret could be read. Other errors are left to the edit itself.
    pub(crate) fn check_stays_hidden(
        &self,
        composition: &Composition,
        catalogue: &Catalogue,
    ) -> Result<(), Diagnostic> {
        let Self::Update { id, fields } = self else { return Ok(()) };
        let Ok(entry) = composition.find(id) else { return Ok(()) };
        let (Some(old), Some(given)) = (entry.get("config"), fields.get("config")) else {
            return Ok(());
        };
        let new = restored(&Node::from_value(given), Some(old))?;

        let schema = catalogue.component(entry.name()).ok().and_then(schema_of);
        let [old, new] = [old, &new].map(|it| Shown::of(it, schema.as_ref(), Reveal::Text).value);
        let mut work = vec![(String::new(), given)];
        while let Some((pointer, value)) = work.pop() {
            if let Some(source) = value[HIDDEN_KEY].as_str()
                && has_hidden(&old, source)
                && !is_hidden(&new, &pointer)
            {
                let message = format!("the hidden value `{source}` would be shown at `{pointer}`");
                return Err(Diagnostic::error(message).help("type it again there"));
            }
            match value {
                Value::Array(items) => {
                    work.extend(
                        items
                            .iter()
                            .enumerate()
                            .map(|(index, it)| (format!("{pointer}/{index}"), it)),
                    );
                }
                Value::Object(fields) => {
                    work.extend(
                        fields.iter().map(|(key, it)| (format!("{pointer}/{}", escaped(key)), it)),
                    );
                }
                _ => {}
            }
        }
        Ok(())
    }
}

/// Nothing is found at a pointer that leads into a hidden value.
fn is_hidden(shown: &Value, pointer: &str) -> bool {
    shown.pointer(pointer).is_none_or(|value| value.get(HIDDEN_KEY).is_some())
}

/// A stand-in that a caller has made up may name a list or a map with a secret somewhere in it.
fn has_hidden(shown: &Value, pointer: &str) -> bool {
    shown.pointer(pointer).is_none_or(|value| value.to_string().contains(HIDDEN_KEY))
}
