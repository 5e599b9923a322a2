//! Listeners and tasks, which end with their component.

use std::time::Duration;

use cordis::prelude::*;

struct Message(&'static str);

#[component]
async fn parrot(ctx: &Ctx<Self>) {
    ctx.on(|message: &Message| println!("parrot: {}", message.0));
    ctx.interval(Duration::from_secs(3600), || println!("parrot: still here"));
}

#[component]
async fn visitor(ctx: &Ctx<Self>, done: tokio::sync::mpsc::Sender<()>) {
    let task = ctx.clone();
    ctx.spawn(async move {
        task.sleep(Duration::from_millis(10)).await?;
        task.emit(Message("good morning"))?;
        Ok(done.send(()).await?)
    });
}

#[tokio::main]
async fn main() -> Result<()> {
    let root = Root::new();
    let parrot = root.mount::<parrot>(())?;
    parrot.settle().await?;

    let (done, mut visited) = tokio::sync::mpsc::channel(1);
    root.mount::<visitor>(done)?;
    visited.recv().await;

    parrot.dispose().await?;
    root.emit(Message("anyone?"))?;
    println!("nobody answered");
    Ok(root.shutdown().await?)
}
