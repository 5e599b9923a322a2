//! The command `run`: it starts the loader, and waits for a reason to stop.

use std::{io, process::ExitCode, sync::Arc, time::Duration};

use cordis::{Root, System, UnloadError};
use tokio::sync::oneshot;
use tracing_subscriber::{filter::LevelFilter, fmt, layer::SubscriberExt, util::SubscriberInitExt};

use super::{
    extension,
    hook::Hook,
    setup::{BoundSetup, provide_system},
    stop::Unloader,
    wants_colour,
    watchdog::Watchdog,
};
use crate::{Loader, Options};

const FAILURE: u8 = 1;

/// What the host does once the command has returned.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Afterwards {
    Exit,
    LiveOn,
}

pub(super) struct Server {
    pub(super) options: Options,
    pub(super) setup: BoundSetup,
    pub(super) limit: Duration,
    pub(super) before_unload: Option<Hook>,
}

struct Outcome {
    code: u8,
    /// The start failed and nothing is left of it, so the host may have something else to try.
    is_recoverable: bool,
}

impl Server {
    pub(super) async fn run(self, afterwards: Afterwards) -> ExitCode {
        log_to_stderr();
        let root = Arc::new(Root::new());
        let watchdog = match Watchdog::start(System::new(&root), self.limit) {
            Ok(watchdog) => watchdog,
            Err(error) => {
                tracing::error!("cannot listen for signals: {error}");
                return ExitCode::from(FAILURE);
            }
        };
        let outcome = tokio::select! {
            outcome = self.serve(&root, &watchdog) => outcome,
            () = watchdog.second_signal() => {
                tracing::error!("stopping at once, after a second signal");
                Outcome { code: FAILURE, is_recoverable: false }
            }
        };
        drop(root);
        if afterwards == Afterwards::Exit {
            watchdog.linger(outcome.code, outcome.is_recoverable);
        }
        ExitCode::from(outcome.code)
    }

    async fn serve(self, root: &Arc<Root>, watchdog: &Watchdog) -> Outcome {
        let Self { options, setup, before_unload, .. } = self;
        let system = System::new(root);
        let requested_code = system.exit_requested();
        let mut unloader = Unloader::new(root);

        let start_error = run_until_stopped(root, options, setup, watchdog).await.err();
        system.exit(if start_error.is_some() { FAILURE } else { 0 });
        let deadline = watchdog.deadline();
        let mut code = requested_code.await;

        if let Some(error) = &start_error {
            tracing::error!("{error:#}");
        } else if let Some(hook) = before_unload
            && !unloader.has_begun()
            && let Err(error) = hook.run(Arc::clone(root), deadline.time_for_hook()).await
        {
            tracing::error!("the hook before the unloading failed: {error:#}");
            code = FAILURE;
        }

        let unloaded = unloader.unload(deadline).await;
        if let Err(error) = &unloaded {
            tracing::error!("{error:#}");
            code = FAILURE;
        }
        let is_stuck = matches!(unloaded, Err(UnloadError::TimedOut { .. }));
        Outcome { code, is_recoverable: start_error.is_some() && !is_stuck }
    }
}

/// Starts the system, and waits for a request to stop. It fails only if the start does.
async fn run_until_stopped(
    root: &Arc<Root>,
    options: Options,
    setup: BoundSetup,
    watchdog: &Watchdog,
) -> cordis::Result<()> {
    let system = System::new(root);
    let exit_requested = system.exit_requested();
    extension::record_if_wanted(&system);
    set_up(root, setup, watchdog)?;

    let (failure, mut start_failed) = oneshot::channel();
    // A strict start that fails unloads its entries before it returns, and that needs the limit too.
    let before_undo = move || {
        failure.send(()).ok();
        system.exit(FAILURE);
    };
    let start = async { Loader::start_with(root, options, before_undo).await.map(drop) };
    let has_failed = tokio::select! {
        // A stop can make the start fail, which is then no news.
        biased;
        _ = exit_requested => start_failed.try_recv().is_ok(),
        () = watchdog.first_signal() => false,
        Err(_) = start => true,
    };
    if has_failed { Err("stopping, because of the errors above".into()) } else { Ok(()) }
}

fn set_up(root: &Arc<Root>, setup: BoundSetup, watchdog: &Watchdog) -> cordis::Result<()> {
    setup(root)?;
    // Only now, because `setup` may have a use of its own for it.
    watchdog.listen_for_hangup()?;
    Ok(provide_system(root)?)
}

fn log_to_stderr() {
    let lines = fmt::layer()
        .with_target(false)
        .with_ansi(wants_colour())
        .log_internal_errors(false)
        .with_writer(io::stderr);
    let subscriber = tracing_subscriber::registry().with(extension::log_layers());
    subscriber.with(lines).with(LevelFilter::INFO).try_init().ok();
}
