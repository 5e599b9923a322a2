use cordis::prelude::*;

#[component]
#[tracing::instrument(err)] //~
async fn below() -> Result<()> {
    Ok(())
}

#[tracing::instrument]
#[effect]
async fn above(_: &Scope) {
    defer!(println!("bye")); //~
}

fn main() {}
