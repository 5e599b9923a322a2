//! Failing, retrying, time limits and `System`. Time is tokio's paused clock.

mod ending_work;
mod escalation;
mod failing;
mod foreign_errors;
mod history;
mod policies;
mod retries;
mod storms;
mod subtrees;
mod system;
mod time_limits;

use std::sync::{
    Arc, Mutex,
    atomic::{AtomicBool, Ordering},
};

use cordis::{Restart, Supervision, prelude::*};
use tokio::{sync::Notify, time::Instant};

use crate::support::*;

/// Pauses of exactly 200 ms, 400 ms and so on.
const EXACT: Restart = Restart::on_failure().jitter(false);

fn policy() -> Supervision {
    Supervision::default()
}

fn retrying() -> Supervision {
    policy().restart(EXACT)
}

/// Something outside the system, which starts out down.
#[derive(Clone)]
struct Server {
    log: Log,
    is_up: Arc<AtomicBool>,
    dropped: Arc<Notify>,
    tries: Arc<Mutex<Vec<Instant>>>,
}

impl Server {
    fn down(log: &Log) -> Self {
        Self {
            log: log.clone(),
            is_up: Arc::default(),
            dropped: Arc::default(),
            tries: Arc::default(),
        }
    }

    fn up(log: &Log) -> Self {
        let server = Self::down(log);
        server.set_up(true);
        server
    }

    fn set_up(&self, is_up: bool) {
        self.is_up.store(is_up, Ordering::SeqCst);
    }

    fn drop_connection(&self) {
        self.dropped.notify_one();
    }

    fn tries(&self) -> usize {
        self.tries.lock().unwrap().len()
    }

    /// The milliseconds between one try and the next.
    fn pauses(&self) -> Vec<u128> {
        let tries = self.tries.lock().unwrap();
        tries.windows(2).map(|pair| (pair[1] - pair[0]).as_millis()).collect()
    }

    fn connect(&self, scope: &Scope) -> std::io::Result<()> {
        self.tries.lock().unwrap().push(Instant::now());
        if !self.is_up.load(Ordering::SeqCst) {
            return Err(std::io::Error::other("refused"));
        }
        let dropped = Arc::clone(&self.dropped);
        scope.spawn_critical(async move {
            dropped.notified().await;
            Err::<(), _>(std::io::Error::other("connection lost"))
        });
        Ok(())
    }
}

#[component]
#[provide(X)]
async fn upstream(ctx: &Ctx<Self>, server: Server) -> Result<X> {
    server.connect(ctx)?;
    server.log.push("+upstream");
    defer!(server.log.step("-upstream").await);
    Ok(X("upstream"))
}

/// The same, with no service.
#[component]
async fn client(ctx: &Ctx<Self>, server: Server) -> Result<()> {
    Ok(server.connect(ctx)?)
}

fn why<C>(fiber: &Fiber<C>) -> String {
    fiber.explain().to_string()
}
