//! A new config, checked against the one that the page was given.

use cordis_loader::{Value, preview::Edit};

use crate::{problem::Problem, state::Console};

pub(super) async fn fitted(console: &Console, mut edit: Edit) -> Result<Edit, Problem> {
    if let Edit::Update { id, fields } = &mut edit
        && let Some(config) = fields.get_mut("config")
        // If it is not found, the edit says so itself, or is stale.
        && let Ok(old) = console.loader()?.definition(id, console.settings().reveal()).await
    {
        // A form never shows a group's entries, and so would wipe them out.
        if old.is_container {
            return Err(Problem::invalid(
                "a group or an include has entries, and no config to edit here",
            ));
        }
        keep_fractions(config, &old.config);
    }
    Ok(edit)
}

/// JavaScript sends `1.0` back as `1`, which is no change.
fn keep_fractions(new: &mut Value, old: &Value) {
    match new {
        Value::Number(number) if old.is_f64() && number.as_f64() == old.as_f64() => {
            new.clone_from(old)
        }
        Value::Array(items) => {
            for (index, item) in items.iter_mut().enumerate() {
                keep_fractions(item, &old[index]);
            }
        }
        Value::Object(fields) => {
            for (key, value) in fields {
                keep_fractions(value, &old[key]);
            }
        }
        _ => {}
    }
}
