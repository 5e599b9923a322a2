//! Effects and their inverses.

use cordis::prelude::*;

#[component]
async fn rooms(names: Vec<&'static str>) -> Result<()> {
    for name in names {
        if name == "attic" {
            return Err("the attic is locked".into());
        }
        println!("joined {name}");
        defer!(println!("left {name}"));
    }
    Ok(())
}

#[tokio::main]
async fn main() -> Result<()> {
    let root = Root::new();
    let fiber = root.mount::<rooms>(vec!["lobby", "kitchen"])?;
    fiber.settle().await?;

    println!("-- update");
    fiber.update(vec!["garden", "attic"]).await.ok();
    println!("{}", fiber.explain());
    Ok(root.shutdown().await?)
}
