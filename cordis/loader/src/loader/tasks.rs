//! What the loader does in the background. Each is a task of the root.

use std::{
    sync::Arc,
    time::{Duration, UNIX_EPOCH},
};

use cordis::dynamic;
use tokio::{sync::Notify, time::sleep};

use super::Loader;
use crate::{
    apply::{
        controller::Trigger,
        trials::{Next, TrialId},
    },
    watch::Watcher,
};

/// How long a change gets to settle before the log says who is waiting.
const TIME_TO_SETTLE: Duration = Duration::from_secs(2);

impl Loader {
    /// Acts on what fibers do by themselves.
    pub(super) async fn keep_up(self, waker: Arc<Notify>) {
        loop {
            waker.notified().await;
            // Every operation starts by catching up.
            self.run(|_| Ok(())).await.ok();
        }
    }

    /// It waits for no verdict, so that an entry that hangs cannot keep a save from being heard.
    pub(super) async fn follow(self, mut watcher: Watcher) {
        let mut statuses = self.0.status.subscribe();
        loop {
            let paths = statuses.borrow_and_update().paths.clone();
            watcher.watch(&paths, &[], UNIX_EPOCH);
            tokio::select! {
                _ = watcher.saved() => {}
                _ = statuses.changed() => continue,
            }
            let reloaded = self.run(|controller| Ok(controller.reload(Trigger::Watcher))).await;
            if matches!(reloaded, Ok(Err(_))) {
                tracing::warn!(target: "loader", "the change is not applied");
            }
        }
    }

    /// Not `async`, which would make its future part of that of `run`, and that part of its own.
    pub(super) fn spawn_judge(&self, trial: TrialId) {
        self.0.scope.spawn(self.clone().attend(trial));
    }

    /// Sees a trial to its end.
    async fn attend(self, trial: TrialId) {
        loop {
            let judged =
                self.run(move |controller| Ok((controller.judge(trial), controller.progress())));
            match judged.await {
                Ok((Next::Settle(fibers), progress)) => tokio::select! {
                    () = dynamic::settle_fibers(&fibers) => {}
                    _ = self.progress_beyond(progress) => {}
                },
                Ok((Next::AwaitLaterTrial, progress)) => _ = self.progress_beyond(progress).await,
                Ok((Next::Nothing, _)) | Err(_) => return,
            }
        }
    }

    /// Starts the entries that wait for the first load to settle.
    pub(super) async fn start_the_waiting(self) {
        dynamic::settle(&self.0.scope).await;
        self.after_settling().await;
    }

    pub(super) async fn warn_of_stranded(self) {
        let mut progress = 0;
        loop {
            progress = self.progress_beyond(progress).await;
            tokio::select! {
                biased;
                _ = dynamic::settle(&self.0.scope) => {}
                // In a block, so that a runtime needs no timers unless an entry is slow.
                () = async { sleep(TIME_TO_SETTLE).await } => {}
            }
            let warned = self.run(|controller| {
                controller.warn_of_stranded();
                Ok(())
            });
            warned.await.ok();
        }
    }

    async fn progress_beyond(&self, seen: u64) -> u64 {
        let mut statuses = self.0.status.subscribe();
        let status = statuses.wait_for(|status| status.progress > seen).await;
        status.map_or(seen, |status| status.progress)
    }
}
