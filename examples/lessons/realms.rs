//! Isolation picks which provider a component gets, and interception how it may use it.

use cordis::{Metadata, prelude::*};

#[derive(Default)]
struct Volume {
    muted: bool,
}

impl Metadata for Volume {
    fn merge(&mut self, over: &Self) {
        self.muted |= over.muted;
    }
}

#[service(meta = Volume)]
#[component]
#[provide(Self)]
struct Room {
    #[config]
    name: &'static str,
}

#[service]
impl Room {
    fn say(&self, caller: &Caller<Volume>, text: &str) {
        let text = if caller.meta().muted { "(muted)" } else { text };
        println!("[{}] {text}", self.name);
    }
}

#[component]
#[inject(room: Room)]
async fn guest(ctx: &Ctx<Self>, text: &'static str) {
    ctx.room().say(text);
}

app! {
    struct House {
        Room = "lobby",
        guest = "hello",
        intercept(Room = Volume { muted: true }) { guest = "HELLO" },
        isolate(Room) { Room = "kitchen", guest = "any tea?" },
    }
}

#[tokio::main]
async fn main() -> Result<()> {
    let root = Root::new();
    root.mount::<House>(())?;
    root.ready().await?;
    Ok(root.shutdown().await?)
}
