//! A host with the components of `wiring`.

use cordis::loader::Cli;
use wiring::Host;

#[tokio::main]
async fn main() -> std::process::ExitCode {
    Cli::default().setup(|root| Ok(root.provide::<Host>(Host).map(drop)?)).run().await
}
