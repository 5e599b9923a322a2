#[cfg(not(feature = "hmr"))]
use greeter as _;

#[tokio::main]
async fn main() -> std::process::ExitCode {
    cordis::loader::Cli::default().run().await
}
