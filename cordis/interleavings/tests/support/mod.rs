//! Running a scenario under many schedules, and recording what it does.

use std::sync::{Arc, Mutex};

use cordis::Root;
use shuttle::{
    Config, Runner,
    future::block_on,
    scheduler::{PctScheduler, RandomScheduler},
    thread::{self, JoinHandle},
};

/// Runs `scenario` under seeded schedules: uniformly random ones, and ones with few preemptions.
pub(crate) fn explore<F: Future<Output = ()>>(
    scenario: impl Fn(Arc<Root>, Log) -> F + Copy + Send + Sync + 'static,
) {
    let schedules = std::env::var("CORDIS_SCHEDULES").map_or(1000, |count| count.parse().unwrap());
    let run = move || {
        let root = Arc::new(Root::new());
        block_on(scenario(Arc::clone(&root), Log::default()));
        block_on(root.shutdown()).unwrap();
        let snapshot = root.snapshot();
        assert!(snapshot.fibers.is_empty() && snapshot.effects.is_empty(), "{snapshot}");
    };
    let mut config = Config::new();
    (config.stack_size, config.silence_warnings) = (1 << 18, true);
    Runner::new(RandomScheduler::new_from_seed(1, schedules), config.clone()).run(run);
    Runner::new(PctScheduler::new_from_seed(1, 4, schedules), config).run(run);
}

pub(crate) fn race<T: Send + 'static>(
    work: impl Future<Output = T> + Send + 'static,
) -> JoinHandle<T> {
    thread::spawn(|| block_on(work))
}

#[derive(Clone, Default)]
pub(crate) struct Log(Arc<Mutex<Vec<String>>>);

impl Log {
    /// Also lets another thread run, before and after.
    pub(crate) fn push(&self, line: impl ToString) {
        thread::sleep(std::time::Duration::ZERO);
        self.0.lock().unwrap().push(line.to_string());
        thread::sleep(std::time::Duration::ZERO);
    }

    pub(crate) fn text(&self) -> String {
        self.0.lock().unwrap().join(" ")
    }

    #[track_caller]
    pub(crate) fn is_one_of(&self, allowed: &[&str]) {
        assert!(allowed.contains(&self.text().as_str()), "{:?}", self.text());
    }
}
