//! A chat bot in which everything is a plugin. Type `help` once it is running.
//!
//! | Variable | Meaning | Default |
//! |---|---|---|
//! | `PORT` | The port of the HTTP adapter on 127.0.0.1; 0 picks a free one | 5140 |
//! | `BOT_DB` | The SQLite database | `bot.db` |

mod adapters;
mod commands;
mod host;
mod plugins;
mod signals;
mod store;

use std::{env, process::ExitCode, sync::Arc, time::Duration};

use cordis::{inspect::Changes, prelude::*};

use crate::{
    adapters::{http::http, terminal},
    commands::Commands,
    host::{Host, Start},
    plugins::{console::console, echo::echo, help::help, notes::notes, reminders::reminders},
    signals::Signals,
    store::{
        memory::{MemoryStore, Tables},
        sqlite::sqlite_store,
    },
};

const SHUTDOWN_LIMIT: Duration = Duration::from_secs(10);

#[tokio::main]
async fn main() -> ExitCode {
    let log = tracing_subscriber::fmt().without_time().with_target(false);
    log.log_internal_errors(false).with_writer(std::io::stderr).init();
    match run().await {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            tracing::error!("{error:#}");
            ExitCode::FAILURE
        }
    }
}

async fn run() -> Result<()> {
    let mut signals = Signals::listen()?;
    let root = Arc::new(Root::new());
    let host = Arc::new(catalogue(&root)?);
    root.provide::<Host>(Arc::clone(&host))?;

    let started = host.start().await;
    let log = tokio::spawn(log_changes(root.changes()));
    if started.is_ok() {
        // Last, so that a command that is already waiting on stdin finds every plugin loaded.
        root.provide::<terminal::Input>(terminal::Input::from_stdin())?;
        signals.next().await;
    }
    let stopped = root.shutdown_within(SHUTDOWN_LIMIT).await;
    if stopped.is_ok() {
        drop(root);
        log.await?;
    }
    started.and(Ok(stopped?))
}

fn catalogue(root: &Arc<Root>) -> Result<Host> {
    let database = env::var_os("BOT_DB").unwrap_or("bot.db".into());
    let mut host = Host::new(root);
    host.add::<Commands>((), Start::Always);
    host.add::<console>((), Start::Always);
    host.add::<terminal::terminal>((), Start::Always);
    host.add::<sqlite_store>(database.into(), Start::Enabled);
    host.add::<MemoryStore>(Tables::default(), Start::Disabled);
    host.add::<help>((), Start::Enabled);
    host.add::<echo>((), Start::Enabled);
    host.add::<notes>((), Start::Enabled);
    host.add::<reminders>((), Start::Enabled);
    host.add::<http>(port()?, Start::Enabled);
    Ok(host)
}

fn port() -> Result<u16> {
    let Some(text) = env::var_os("PORT") else { return Ok(5140) };
    let port = text.to_str().and_then(|text| text.trim().parse().ok());
    Ok(port.ok_or_else(|| format!("PORT must be a number from 0 to 65535, not {text:?}"))?)
}

async fn log_changes(mut changes: Changes) {
    while let Some(change) = changes.recv().await {
        match (change.from, change.to) {
            _ if change.fiber.name == "root.provide" => {}
            (_, State::Active) => tracing::info!("started {}", change.fiber.name),
            (Some(State::Unloading), _) => tracing::info!("stopped {}", change.fiber.name),
            _ => {}
        }
    }
}
