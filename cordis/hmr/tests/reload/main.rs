//! Runs the real Cargo and a real host on a copy of `../workspace`, and edits it as a user would.
//!
//! The first test builds everything, which takes minutes: `cargo test --test reload -- --ignored`.

mod examples;
mod host;
mod mismatches;
mod replacing;
mod sandbox;
mod setup;
mod transactions;
