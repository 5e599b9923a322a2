//! Unloading by a deadline.

use std::{
    sync::{Arc, Weak},
    time::{Duration, Instant},
};

use cordis::{Request, Root, UnloadError};
use tokio::sync::oneshot;

/// The longest that the forced part of a shutdown is.
const MOST_RESERVE: Duration = Duration::from_secs(3);
/// The shortest time that is worth another round of forcing.
const LEAST_ROUND: Duration = Duration::from_millis(10);

type Unloaded = Result<(), UnloadError>;

/// The time that a stop has, and how it is shared out.
#[derive(Clone, Copy)]
pub(super) struct Deadline {
    pub(super) began: Instant,
    pub(super) limit: Duration,
}

impl Deadline {
    pub(super) fn time_left(self) -> Duration {
        self.limit.saturating_sub(self.began.elapsed())
    }

    pub(super) fn time_for_hook(self) -> Duration {
        self.time_left().saturating_sub(self.limit / 2)
    }

    /// The last part of the limit, in which stuck steps are dropped.
    fn reserve(self) -> Duration {
        MOST_RESERVE.min(self.limit / 4)
    }
}

pub(super) struct Unloader<'a> {
    root: &'a Root,
    /// The root's first shutdown, which someone else may start and which may end before we look.
    first_shutdown: oneshot::Receiver<Request<Unloaded>>,
}

impl<'a> Unloader<'a> {
    pub(super) fn new(root: &'a Arc<Root>) -> Self {
        let (sender, first_shutdown) = oneshot::channel();
        root.keep(ShutdownWitness { root: Arc::downgrade(root), sender: Some(sender) });
        Self { root, first_shutdown }
    }

    pub(super) fn has_begun(&self) -> bool {
        self.root.is_leaving() || !self.first_shutdown.is_empty()
    }

    pub(super) async fn unload(&mut self, deadline: Deadline) -> Unloaded {
        let patience = deadline.time_left().saturating_sub(deadline.reserve());
        match self.root.shutdown_within(patience).await {
            Err(UnloadError::TimedOut { .. }) => self.force(deadline).await?,
            unloaded => unloaded?,
        }
        self.first_outcome().await
    }

    /// Each round has half the time of the one before, so that many stuck steps in a row still fit.
    async fn force(&self, deadline: Deadline) -> Unloaded {
        // The rest is for reporting and returning, before the watchdog acts.
        let mut round = deadline.time_left().saturating_sub(deadline.reserve() / 4) / 2;
        loop {
            // Whole milliseconds, because the errors show it.
            let step_limit = Duration::from_millis((round * 2 / 3).as_millis() as u64);
            self.root.force_shutdown(step_limit);
            match self.root.shutdown_within(round).await {
                Err(UnloadError::TimedOut { .. }) if round > LEAST_ROUND => round /= 2,
                unloaded => return unloaded,
            }
        }
    }

    async fn first_outcome(&mut self) -> Unloaded {
        match self.first_shutdown.try_recv() {
            Ok(shutdown) => shutdown.await,
            Err(_) => Ok(()),
        }
    }
}

/// Joins the shutdown that drops it.
struct ShutdownWitness {
    root: Weak<Root>,
    sender: Option<oneshot::Sender<Request<Unloaded>>>,
}

impl Drop for ShutdownWitness {
    fn drop(&mut self) {
        if let (Some(root), Some(sender)) = (self.root.upgrade(), self.sender.take()) {
            sender.send(root.shutdown()).ok();
        }
    }
}
