//! Holds the runtime to the paper's calculus, on random histories.
//!
//! `history` makes one up, `player` plays it on the real runtime and records a `trace`, and `checker`
//! accepts the trace only if the rules allow each step. Those are in `model` and the `*_rules`
//! files, which use nothing of Cordis.
//!
//! `CORDIS_HISTORIES` sets how many histories each test plays.

mod actor;
mod breakdowns;
mod checker;
mod components;
mod history;
mod limit_rules;
mod listener_rules;
mod listeners;
mod model;
mod patience;
mod player;
mod policies;
mod retry_rules;
mod settle_rules;
mod tally;
mod tasks;
mod timer_rules;
mod trace;

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use proptest::{
    prop_assert_eq,
    test_runner::{Config, RngSeed, TestCaseError, TestRunner},
};
use tokio::runtime::{Builder, Runtime};

use crate::{
    history::{History, Kind},
    player::Outcome,
    tally::Tally,
    trace::Event,
};

/// Plays histories on every core, and shrinks the first that fails.
fn for_histories(
    kind: Kind,
    default: u32,
    runtime: fn() -> Runtime,
    check: impl Fn(&Outcome) -> Result<(), String> + Copy + Send + Sync,
) {
    // Fixed, so that the same histories are played on any machine.
    const SEEDS: u32 = 4;
    let total = std::env::var("CORDIS_HISTORIES").map_or(default, |count| count.parse().unwrap());
    let (played, compared) = (AtomicU32::new(0), AtomicU32::new(0));
    let play = |runtime: &Runtime, history: History| {
        let outcome = runtime.block_on(player::play(&history)).map_err(TestCaseError::fail)?;
        check(&outcome).map_err(TestCaseError::fail)?;
        played.fetch_add(1, Relaxed);

        // When a supervised fiber fails or gives up depends on the time, which a fresh load lacks.
        if kind == Kind::Supervised {
            return Ok(());
        }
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
                let result =
                    TestRunner::new(config).run(&history::any(kind), |it| play(&runtime, it));
                result.unwrap_or_else(|failure| panic!("{failure}"));
            });
        }
    });
    let (played, compared) = (played.into_inner(), compared.into_inner());
    println!("played {played} histories, and compared {compared} with a fresh load");
    assert!(kind == Kind::Supervised || compared * 2 > played, "too few histories test confluence");
}

fn paused() -> Runtime {
    Builder::new_current_thread().enable_time().start_paused(true).build().unwrap()
}

fn threaded() -> Runtime {
    Builder::new_multi_thread().worker_threads(2).enable_time().build().unwrap()
}

#[test]
fn every_step_is_one_that_the_rules_allow() {
    let tally = Tally::default();
    for_histories(Kind::Plain, 3000, paused, |it| checker::check_every_step(&it.trace, &tally));
}

#[test]
fn failures_retries_and_time_limits_follow_the_rules() {
    let tally = Tally::default();
    for_histories(Kind::Supervised, 1000, paused, |it| {
        checker::check_every_step(&it.trace, &tally)
    });
    println!("{tally}");
    assert_eq!(tally.missing(), [], "no history had these");
}

/// Threads record their steps a moment apart from taking them, so the model cannot follow. What does
/// not depend on that order still holds.
#[test]
fn on_two_threads_it_settles_recovers_and_is_confluent() {
    for_histories(Kind::Plain, 1000, threaded, |it| checker::check_threaded(&it.trace));
}

#[test]
fn on_two_threads_it_settles_and_recovers_under_supervision() {
    for_histories(Kind::Supervised, 300, threaded, |it| checker::check_threaded(&it.trace));
}
