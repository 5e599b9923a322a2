//! Holds the runtime to the paper's calculus, on random histories.
//!
//! `history` makes one up, `player` plays it on the real runtime and records a `trace`, and `checker`
//! accepts the trace only if the rules allow each step. Those are in `model`, `timer_rules` and
//! `listener_rules`, which use nothing of Cordis.
//!
//! `CORDIS_HISTORIES` sets how many histories each test plays.

mod actor;
mod checker;
mod components;
mod history;
mod listener_rules;
mod listeners;
mod model;
mod patience;
mod player;
mod tasks;
mod timer_rules;
mod trace;

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use proptest::{
    prop_assert_eq,
    test_runner::{Config, RngSeed, TestCaseError, TestRunner},
};
use tokio::runtime::{Builder, Runtime};

use crate::{history::History, player::Outcome, trace::Event};

/// Plays histories on every core, and shrinks the first that fails.
fn for_histories(
    default: u32,
    runtime: fn() -> Runtime,
    check: fn(&Outcome) -> Result<(), String>,
) {
    // Fixed, so that the same histories are played on any machine.
    const SEEDS: u32 = 4;
    let total = std::env::var("CORDIS_HISTORIES").map_or(default, |count| count.parse().unwrap());
    let (played, compared) = (AtomicU32::new(0), AtomicU32::new(0));
    let play = |runtime: &Runtime, history: History| {
        let outcome = runtime.block_on(player::play(&history)).map_err(TestCaseError::fail)?;
        check(&outcome).map_err(TestCaseError::fail)?;
        played.fetch_add(1, Relaxed);

        // Confluence (Theorem 80), unless the order of arrival decided who was refused.
        let Some(composition) = &outcome.composition else { return Ok(()) };
        let fresh = runtime.block_on(player::play(composition)).map_err(TestCaseError::fail)?;
        let was_refused = fresh.trace.iter().any(|event| matches!(event, Event::Refused(..)));
        if !was_refused {
            prop_assert_eq!(&outcome.settled, &fresh.settled, "it differs from a fresh load");
            compared.fetch_add(1, Relaxed);
        }
        Ok(())
    };
    std::thread::scope(|threads| {
        for seed in 0..SEEDS {
            threads.spawn(move || {
                let (cases, rng_seed) = (total.div_ceil(SEEDS), RngSeed::Fixed(seed.into()));
                let config =
                    Config { cases, rng_seed, failure_persistence: None, ..<_>::default() };
                let runtime = runtime();
                let result = TestRunner::new(config).run(&history::any(), |it| play(&runtime, it));
                result.unwrap_or_else(|failure| panic!("{failure}"));
            });
        }
    });
    let (played, compared) = (played.into_inner(), compared.into_inner());
    println!("played {played} histories, and compared {compared} with a fresh load");
    assert!(compared * 2 > played, "too few histories test confluence");
}

#[test]
fn every_step_is_one_that_the_rules_allow() {
    let paused = || Builder::new_current_thread().enable_time().start_paused(true).build().unwrap();
    for_histories(3000, paused, |outcome| checker::check_every_step(&outcome.trace));
}

/// Threads record their steps a moment apart from taking them, so the model cannot follow. What does
/// not depend on that order still holds.
#[test]
fn on_two_threads_it_settles_recovers_and_is_confluent() {
    let threaded = || Builder::new_multi_thread().worker_threads(2).enable_time().build().unwrap();
    for_histories(1000, threaded, |outcome| checker::check_threaded(&outcome.trace));
}
