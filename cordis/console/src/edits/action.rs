//! What a page can ask for.

use cordis_loader::{Position, Value, json, preview::Edit};
use serde::{Deserialize, Deserializer};

use crate::problem::Problem;

/// It has no way to change an entry's `name`, which could give a secret to a type that shows it.
#[derive(Deserialize)]
#[serde(tag = "action", rename_all = "lowercase", deny_unknown_fields)]
pub(super) enum Action {
    Restart {
        key: String,
    },
    Enable {
        id: String,
    },
    Disable {
        id: String,
    },
    Remove {
        id: String,
    },
    Move {
        id: String,
        parent: Option<String>,
        index: Option<usize>,
    },
    Configure {
        id: String,
        #[serde(default, deserialize_with = "even_if_null")]
        config: Option<Value>,
        text: Option<String>,
    },
    Add {
        name: String,
        id: Option<String>,
        parent: Option<String>,
        index: Option<usize>,
        config: Option<Value>,
        text: Option<String>,
    },
}

pub(super) enum Change {
    /// Of the node with this key. It changes no file.
    Restart(String),
    Edit(Edit),
}

impl TryFrom<Action> for Change {
    type Error = Problem;

    fn try_from(action: Action) -> Result<Self, Problem> {
        Ok(Self::Edit(match action {
            Action::Restart { key } => return Ok(Self::Restart(key)),
            Action::Enable { id } => Edit::Update { id, fields: json!({ "disabled": null }) },
            Action::Disable { id } => Edit::Update { id, fields: json!({ "disabled": true }) },
            Action::Remove { id } => Edit::Remove { id },
            Action::Move { id, parent, index } => {
                Edit::Move { id, position: position(parent, index) }
            }
            Action::Configure { config: None, text: None, .. } => {
                return Err(Problem::invalid("give the new `config`; `null` removes it"));
            }
            Action::Configure { id, config, text } => {
                Edit::Update { id, fields: json!({ "config": either(config, text)? }) }
            }
            Action::Add { name, id, parent, index, config, text } => {
                let entry = json!({ "id": id, "name": name, "config": either(config, text)? });
                Edit::Create { entry, position: position(parent, index) }
            }
        }))
    }
}

fn even_if_null<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Value>, D::Error> {
    Value::deserialize(input).map(Some)
}

fn position(parent: Option<String>, index: Option<usize>) -> Position {
    let end = parent.map(Position::inside).unwrap_or_default();
    match index {
        Some(index) => end.at(index),
        None => end,
    }
}

/// Raw text is parsed here, since a browser would round large integers.
fn either(config: Option<Value>, text: Option<String>) -> Result<Value, Problem> {
    match (config, text) {
        (Some(_), Some(_)) => Err(Problem::invalid("give `config` or `text`, and not both")),
        (_, Some(text)) if !text.trim().is_empty() => serde_json::from_str(&text)
            .map_err(|error| Problem::invalid(format!("the text is not JSON: {error}"))),
        (config, _) => Ok(config.unwrap_or_default()),
    }
}
