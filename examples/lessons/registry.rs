//! A registry whose entries leave with whoever added them.

use cordis::{Registry, prelude::*};

#[component]
#[provide(Self)]
struct Commands {
    table: Registry<&'static str, fn(&str) -> String>,
}

#[service]
impl Commands {
    fn add(&self, caller: &Caller, name: &'static str, handler: fn(&str) -> String) {
        self.table.insert(caller, name, handler);
    }

    fn run(&self, name: &str, text: &str) -> String {
        self.table.lease(name).map_or("unknown command".into(), |handler| handler(text))
    }
}

#[component]
#[inject(commands: Commands)]
async fn shout(ctx: &Ctx<Self>) {
    ctx.commands().add("shout", str::to_uppercase);
}

#[tokio::main]
async fn main() -> Result<()> {
    let root = Root::new();
    root.mount::<Commands>(())?;
    let shout = root.mount::<shout>(())?;
    root.settle().await;

    let commands = root.get::<Commands>().ok_or("no commands")?;
    println!("{}", commands.run("shout", "hello"));
    shout.dispose().await?;
    println!("{}", commands.run("shout", "hello"));
    Ok(root.shutdown().await?)
}
