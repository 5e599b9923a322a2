//! Two components that would need each other, split so that neither does.

use cordis::prelude::*;

#[component]
#[provide(Self)]
struct Server;

#[component]
#[provide(Self)]
struct Policy;

/// What the server wanted the policy for.
#[component]
#[inject(server: Server, policy: Policy)]
async fn check_requests() {
    println!("requests are checked");
}

/// What the policy wanted the server for.
#[component]
#[inject(server: Server, policy: Policy)]
async fn policy_editor() {
    println!("the policy can be edited");
}

app! { struct Site { Server, Policy, check_requests, policy_editor } }

#[tokio::main]
async fn main() -> Result<()> {
    let root = Root::new();
    root.mount::<Site>(())?;
    root.ready().await?;
    Ok(root.shutdown().await?)
}
