//! The commands `note`, `notes` and `forget`.

use std::sync::Arc;

use bot_api::{Call, Commands, Spec, Store, first_word};
use cordis::prelude::*;
use tokio::sync::Mutex;

const TABLE: &str = "notes";

/// Under a lock, because saving a note reads it and then writes it.
type Notebook = Arc<Mutex<Service<dyn Store>>>;

/// Keeps named notes in the store.
#[component]
#[inject(commands: Commands, store: dyn Store)]
pub async fn notes(ctx: &Ctx<Self>) {
    let commands = ctx.commands();
    let notebook = &Notebook::new(Mutex::new(ctx.store().clone()));
    commands.add(Spec::new("note NAME [TEXT]", "save a note, or show it"), notebook, note);
    commands.add(Spec::new("notes", "list the notes"), notebook, list);
    commands.add(Spec::new("forget NAME", "delete a note"), notebook, forget);
}

async fn note(notebook: Notebook, call: Call) -> Result<String> {
    let store = notebook.lock().await;
    match first_word(&call.text) {
        ("", _) => Err("name the note, as in `note milk buy two litres`".into()),
        (name, "") => store.get(TABLE, name).await?.ok_or_else(|| no_such(name)),
        (name, text) => {
            let before = store.get(TABLE, name).await?;
            store.set(TABLE, name, text).await?;
            let replaced =
                before.map(|before| format!(", replacing: {before}")).unwrap_or_default();
            Ok(format!("saved `{name}`{replaced}"))
        }
    }
}

async fn list(notebook: Notebook, _: Call) -> Result<String> {
    let notes = notebook.lock().await.entries(TABLE).await?;
    let lines = Vec::from_iter(notes.iter().map(|(name, text)| format!("{name}: {text}")));
    Ok(if lines.is_empty() { "no notes".to_owned() } else { lines.join("\n") })
}

async fn forget(notebook: Notebook, Call { text: name, .. }: Call) -> Result<String> {
    if notebook.lock().await.remove(TABLE, &name).await? {
        Ok(format!("forgot `{name}`"))
    } else {
        Err(no_such(&name))
    }
}

fn no_such(name: &str) -> cordis::Error {
    format!("there is no note `{name}`; `notes` lists them").into()
}
