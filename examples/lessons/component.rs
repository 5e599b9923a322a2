//! The smallest program.

use cordis::prelude::*;

#[component]
async fn greeter(name: String) {
    println!("hello, {name}");
}

#[tokio::main]
async fn main() -> Result<()> {
    let root = Root::new();
    let fiber = root.mount::<greeter>("world".into())?;
    fiber.settle().await?;
    println!("the greeter is {}", fiber.state());

    fiber.update("again".into()).await?;
    Ok(root.shutdown().await?)
}
