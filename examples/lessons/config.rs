//! A host that runs what its config file lists.

use cordis::{loader::Cli, prelude::*};

#[derive(Clone, serde::Deserialize)]
struct Greeting {
    name: String,
}

/// Says hello, and later goodbye.
#[component]
async fn greeter(config: Greeting) {
    println!("hello, {}", config.name);
    defer!(println!("goodbye, {}", config.name));
}

#[tokio::main]
async fn main() -> std::process::ExitCode {
    Cli::default().run().await
}
