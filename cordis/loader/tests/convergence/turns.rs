//! A paused runtime on which a history always plays the same way.
//!
//! The loader's operations run on a blocking thread. Here there is one, and it takes turns with the
//! runtime's: it waits at its start until the runtime is idle or the player asks, and ends as soon as
//! it has nothing to do.

use std::{
    sync::{Arc, Condvar, Mutex},
    time::Duration,
};

use tokio::runtime::{Builder, Runtime};

#[derive(Default)]
pub(crate) struct Turns {
    /// The blocking thread waits for no turn, so operations race with components.
    pub(crate) is_racing: bool,
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    threads: usize,
    is_their_turn: bool,
}

impl Turns {
    pub(crate) fn runtime(is_racing: bool) -> (Runtime, Arc<Self>) {
        let turns = Arc::new(Self { is_racing, ..Self::default() });
        let [spawned, started, stopped, idle] = [(); 4].map(|()| Arc::clone(&turns));
        let mut builder = Builder::new_current_thread();
        builder.enable_time().start_paused(true);
        builder.max_blocking_threads(1).thread_keep_alive(Duration::ZERO);
        // This is the one hook that runs on the spawning thread.
        builder.thread_name_fn(move || {
            spawned.state.lock().unwrap().threads += 1;
            "operations".into()
        });
        builder.on_thread_start(move || {
            let state = started.state.lock().unwrap();
            drop(started.changed.wait_while(state, |it| !it.is_their_turn && !is_racing));
        });
        builder.on_thread_stop(move || {
            stopped.state.lock().unwrap().threads -= 1;
            stopped.changed.notify_all();
        });
        builder.on_thread_park(move || {
            if !is_racing {
                idle.operate();
            }
        });
        (builder.build().unwrap(), turns)
    }

    /// Blocks until each operation that has been asked for is done.
    pub(crate) fn operate(&self) {
        let mut state = self.state.lock().unwrap();
        state.is_their_turn = true;
        self.changed.notify_all();
        state = self.changed.wait_while(state, |it| it.threads > 0).unwrap();
        state.is_their_turn = false;
    }

    pub(crate) fn is_idle(&self) -> bool {
        self.state.lock().unwrap().threads == 0
    }
}
