//! Holds the loader to its five rules, on random histories.
//!
//! | Rule | Checked in |
//! |---|---|
//! | 1. Once settled, each entry runs what the file says, or the report or `explain` says why not | `at_rest` |
//! | 2. No accepted edit is lost, and a refused one leaves all as it was | `ledger`, `player` |
//! | 3. The order of edits does not matter, at shutdown either | `player`, `leaving` |
//! | 4. A replacement starts after what it replaces, and a stuck entry holds up no other | `leaving`, `at_rest` |
//! | 5. A restriction that cannot be applied stops the entry | `at_rest`, `player` |
//!
//! `history` makes one up, and `player` plays it on a `site`. What the file means is in `file`, which
//! uses nothing of Cordis.
//!
//! `CORDIS_HISTORIES` sets how many histories each test plays.

mod at_rest;
mod components;
mod counts;
mod file;
mod history;
mod leaving;
mod ledger;
mod player;
mod site;
mod turns;

use proptest::test_runner::{Config, RngSeed, TestCaseError, TestError, TestRunner};

use crate::{counts::Counts, history::History, turns::Turns};

fn play(history: &History, is_racing: bool, counts: &Counts) -> Result<(), TestCaseError> {
    let (runtime, turns) = Turns::runtime(is_racing);
    let played = runtime.block_on(player::play(history, &turns, counts));
    // Dropping the runtime waits for the blocking thread, which may be waiting for its turn.
    turns.operate();
    played.map_err(TestCaseError::fail)
}

/// Plays histories on every core, and shrinks the first that fails.
fn for_histories(default: u32, is_racing: bool) {
    // Fixed, so that the same histories are played on any machine.
    const SEEDS: u32 = 4;
    let total = std::env::var("CORDIS_HISTORIES").map_or(default, |count| count.parse().unwrap());
    let counts = Counts::default();
    std::thread::scope(|threads| {
        for seed in 0..SEEDS {
            let counts = &counts;
            threads.spawn(move || {
                let seed = seed + SEEDS * u32::from(is_racing);
                let (cases, rng_seed) = (total.div_ceil(SEEDS), RngSeed::Fixed(seed.into()));
                let config =
                    Config { cases, rng_seed, failure_persistence: None, ..<_>::default() };
                let result = TestRunner::new(config)
                    .run(&history::any_history(), |history| play(&history, is_racing, counts));
                match result {
                    Ok(()) => {}
                    Err(TestError::Fail(why, history)) => {
                        panic!("Test failed: {why}{history:?}")
                    }
                    Err(error) => panic!("{error}"),
                }
            });
        }
    });
    println!("{counts}");
    counts.assert_coverage();
}

#[test]
fn the_rules_hold_when_operations_and_components_take_turns() {
    for_histories(800, false);
}

/// A failure here may not come again with the same history.
#[test]
fn the_rules_hold_when_operations_race_with_components() {
    for_histories(400, true);
}
