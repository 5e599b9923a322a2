//! The commands `note`, `notes` and `forget`.

use bot_api::{Call, Commands, Spec, Store, first_word};
use cordis::prelude::*;

const TABLE: &str = "notes";

/// Keeps named notes in the store.
#[component]
#[inject(commands: Commands, store: dyn Store)]
pub async fn notes(ctx: &Ctx<Self>) {
    let (commands, store) = (ctx.commands(), ctx.store());
    commands.add(Spec::new("note NAME [TEXT]", "save a note, or show it"), store, note);
    commands.add(Spec::new("notes", "list the notes"), store, list);
    commands.add(Spec::new("forget NAME", "delete a note"), store, forget);
}

async fn note(store: Service<dyn Store>, call: Call) -> Result<String> {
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

async fn list(store: Service<dyn Store>, _: Call) -> Result<String> {
    let notes = store.entries(TABLE).await?;
    let lines = Vec::from_iter(notes.iter().map(|(name, text)| format!("{name}: {text}")));
    Ok(if lines.is_empty() { "no notes".to_owned() } else { lines.join("\n") })
}

async fn forget(store: Service<dyn Store>, Call { text: name, .. }: Call) -> Result<String> {
    if store.remove(TABLE, &name).await? {
        Ok(format!("forgot `{name}`"))
    } else {
        Err(no_such(&name))
    }
}

fn no_such(name: &str) -> cordis::Error {
    format!("there is no note `{name}`; `notes` lists them").into()
}
