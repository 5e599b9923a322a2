use cordis::loader::Cli;
#[cfg(not(feature = "hmr"))]
use {gateway as _, listener as _, ruler as _, speaker as _, square as _};

#[tokio::main]
async fn main() -> std::process::ExitCode {
    let cli = Cli::default().setup(|root| {
        root.provide::<desk::Desk>(desk::Desk::default())?;
        #[cfg(feature = "hmr")]
        root.on(|event: &cordis::hmr::Reloaded| tracing::info!("{event:?}"));
        Ok(())
    });
    cli.run().await
}
