//! A chat bot in which everything is a plugin. `cordis.yml` lists them. Type `help` once it is running.

mod adapters;
mod plugins;
mod store;

use std::{
    io::{self, IsTerminal},
    process::ExitCode,
};

use cordis::{
    console::LogLayer,
    inspect::Changes,
    loader::{Cli, Options},
    prelude::*,
};
use tokio::sync::oneshot;
use tracing_subscriber::{layer::SubscriberExt, util::SubscriberInitExt};

use crate::{adapters::terminal::Input, store::memory::Tables};

const CONFIG: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/bot/cordis.yml");

// The last four are crates of their own. With the feature `hmr` they are opened at run time.
cordis::check_config! {
    "bot/cordis.yml",
    extern Input,
    extern Tables,
    bot_api::Commands,
    adapters::http::messages,
    adapters::http::own_server,
    adapters::terminal::terminal,
    plugins::console::console,
    plugins::help::help,
    store::memory::MemoryStore,
    store::sqlite::sqlite_store,
    dice::roll,
    echo::echo,
    notes::notes,
    reminders::reminders,
}

#[tokio::main]
async fn main() -> ExitCode {
    let log = tracing_subscriber::fmt().without_time().with_target(false);
    log.with_ansi(io::stderr().is_terminal())
        .log_internal_errors(false)
        .with_writer(io::stderr)
        .finish()
        .with(LogLayer::default())
        .init();

    let (logging, logged) = oneshot::channel::<()>();
    let cli = Cli::new(Options::default().file(CONFIG).strict()).setup(|root| {
        root.provide::<Input>(Input::default())?;
        root.provide::<Tables>(Tables::default())?;
        tokio::spawn(log_changes(root.changes(), logging));
        Ok(())
    });
    let code = cli.run().await;
    // After a failure something may be stuck, and then the log would never end.
    if code == ExitCode::SUCCESS {
        logged.await.ok();
    }
    code
}

async fn log_changes(mut changes: Changes, _until_dropped: oneshot::Sender<()>) {
    while let Some(change) = changes.recv().await {
        match (change.from, change.to) {
            _ if change.fiber.name == "root.provide" => {}
            (_, State::Active) => tracing::info!("started {}", change.fiber.name),
            (Some(State::Unloading), _) => tracing::info!("stopped {}", change.fiber.name),
            _ => {}
        }
    }
}
