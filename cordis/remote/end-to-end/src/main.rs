//! A worker that follows the `cordis.yml` in its folder. `TRACE` makes it log all that it can.

use std::{io, process::ExitCode};

use cordis::{loader::Cli, prelude::*};
use lab::{Abacus, Lab, MathError, Sample};
use tokio::sync::Semaphore;
use tracing::Level;

static RELEASES: Semaphore = Semaphore::const_new(0);

struct Bench(String);

#[service]
impl Lab for Bench {
    async fn who(&self) -> Result<String> {
        Ok(self.0.clone())
    }

    async fn hold(&self, ticket: u32) -> Result<String> {
        tracing::info!("began {ticket}");
        RELEASES.acquire().await?.forget();
        tracing::info!("ended {ticket}");
        self.who().await
    }

    async fn repeat(&self, text: &str, times: usize) -> Result<String> {
        Ok(text.repeat(times))
    }

    async fn mix(
        &self,
        bytes: &[u8],
        sample: &Sample,
        kind: Option<(i8, char)>,
    ) -> Result<Vec<String>> {
        Ok(vec![format!("{bytes:?}"), format!("{sample:?}"), format!("{kind:?}")])
    }

    async fn fail(&self, should_panic: bool) -> Result<()> {
        assert!(!should_panic, "as asked");
        Err("out of reagent".into())
    }
}

#[service]
impl Abacus for Bench {
    async fn divide(&self, dividend: i64, divisor: i64) -> Result<i64, MathError> {
        dividend.checked_div(divisor).ok_or(MathError::ByZero { dividend })
    }
}

#[component]
#[provide(dyn Lab, dyn Abacus)]
async fn bench(label: String) -> (Bench, Bench) {
    defer!(tracing::info!("closed the bench"));
    (Bench(label.clone()), Bench(label))
}

#[tokio::main]
async fn main() -> ExitCode {
    let level = if std::env::var_os("TRACE").is_some() { Level::TRACE } else { Level::INFO };
    tracing_subscriber::fmt().with_max_level(level).with_ansi(false).with_writer(io::stderr).init();
    std::thread::spawn(|| io::stdin().lines().for_each(|_| RELEASES.add_permits(1)));
    let cli = Cli::default().setup(|root| {
        let mut changes = root.changes();
        tokio::spawn(async move {
            while let Some(change) = changes.recv().await {
                tracing::info!("{} is {}", change.fiber.name, change.to);
            }
        });
        Ok(())
    });
    cli.run().await
}
