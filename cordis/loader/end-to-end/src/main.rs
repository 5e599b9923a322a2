//! A host that misbehaves on demand. It tells what it does on standard error, between the log's lines.
//!
//! | Variable | Values |
//! |---|---|
//! | `THREADS` | `one`, for a current-thread runtime. Otherwise it has two workers. |
//! | `LIMIT_MS` | What to give to `Cli::shutdown_limit` |
//! | `HOOK` | `report`, `fail`, `panic`, `hang` or `block` |
//! | `SETUP` | `flags`, `system`, `hangup` or `fail` |
//! | `CALL` | `run_with`, or `twice` to call `run` again |
//! | `AFTER` | `work` or `hang` after the command, or `outlive` to work after the runtime too |

mod components;
mod upstream;

use std::{env, future::pending, process::ExitCode, sync::Arc, thread, time::Duration};

use cordis::{System, loader::Cli, prelude::*};
use tokio::runtime::Builder;

/// Longer than the limit of the tests that use it.
const WORK: Duration = Duration::from_millis(1500);

/// A host with flags of its own.
#[derive(clap::Args)]
#[command(version = "1.2.3")]
struct Flags {
    /// Where it runs
    #[arg(long)]
    region: String,
    /// Say more
    #[arg(short, long)]
    verbose: bool,
}

/// What `#[tokio::main]` expands to, but for the choice of runtime.
fn main() -> Result<ExitCode> {
    let mut builder = match &*variable("THREADS") {
        "one" => Builder::new_current_thread(),
        _ => Builder::new_multi_thread(),
    };
    let code = builder.worker_threads(2).enable_all().build()?.block_on(host());
    if variable("AFTER") == "outlive" {
        thread::sleep(WORK);
        eprintln!("the host has finished");
    }
    Ok(code)
}

async fn host() -> ExitCode {
    let code = match &*variable("CALL") {
        "run_with" => cli().run_with(env::args_os()).await,
        "twice" => {
            cli().run().await;
            eprintln!("once more");
            cli().run().await
        }
        _ => cli().run().await,
    };
    match &*variable("AFTER") {
        "work" => {
            tokio::time::sleep(WORK).await;
            eprintln!("the host has finished");
        }
        "hang" => {
            eprintln!("the host hangs");
            pending().await
        }
        _ => {}
    }
    code
}

fn cli() -> Cli {
    let mut cli = Cli::default().setup(set_up);
    if variable("SETUP") == "flags" {
        cli = cli.setup_with(|_, Flags { region, verbose }| {
            eprintln!("region {region}, verbose {verbose}");
            Ok(())
        });
    }
    if let Ok(limit) = variable("LIMIT_MS").parse() {
        cli = cli.shutdown_limit(Duration::from_millis(limit));
    }
    if !variable("HOOK").is_empty() {
        cli = cli.before_unload(hook);
    }
    cli
}

fn set_up(root: &Arc<Root>) -> Result<()> {
    components::ROOT.get_or_init(|| Arc::downgrade(root));
    match &*variable("SETUP") {
        "system" => _ = root.provide::<System>(System::new(root))?,
        "fail" => return Err("no licence".into()),
        #[cfg(unix)]
        "hangup" => {
            use tokio::signal::unix::{SignalKind, signal};
            let mut hangups = signal(SignalKind::hangup())?;
            tokio::spawn(async move {
                while hangups.recv().await.is_some() {
                    eprintln!("the host got SIGHUP");
                }
            });
        }
        _ => {}
    }
    Ok(())
}

async fn hook(root: Arc<Root>) -> Result<()> {
    let health = System::new(&root).health();
    tokio::time::sleep(Duration::from_millis(1)).await;
    eprintln!("hook: ready {}, {} inactive", health.ready, health.problems.len());
    match &*variable("HOOK") {
        "fail" => Err("no balancer".into()),
        "panic" => panic!("as asked"),
        "hang" => pending().await,
        "block" => components::block(),
        _ => Ok(()),
    }
}

fn variable(name: &str) -> String {
    env::var(name).unwrap_or_default()
}
