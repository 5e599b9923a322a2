//! The rows of the table.

use std::time::Duration;

use cordis::prelude::*;
use futures_util::future::LocalBoxFuture;

use super::{broker, effects, events, fibers, inspection, realms, registry, supervision, tasks};

/// Does its work at the size n, asserts that it was done, and gives the time without the setup.
type Run = fn(&Root, u64) -> LocalBoxFuture<'_, Result<Duration>>;

pub(super) struct Case {
    pub(super) title: &'static str,
    /// The smaller size, chosen to take a few milliseconds.
    pub(super) n: u64,
    pub(super) run: Run,
}

/// Each async function has a type of its own, so the table boxes their futures.
macro_rules! case {
    ($title:literal, $n:literal, $run:path) => {
        Case { title: $title, n: $n, run: |root, n| Box::pin($run(root, n)) }
    };
}

pub(super) const CASES: &[Case] = &[
    case!("Mount n", 2_000, fibers::mount),
    case!("Dispose n, oldest first", 2_000, fibers::dispose_oldest_first),
    case!("Dispose n, newest first", 2_000, fibers::dispose_newest_first),
    case!("Restart n times", 2_000, fibers::restart),
    case!("Update n times", 2_000, fibers::update),
    case!("Update n times, with a hook", 5_000, fibers::update_with_hook),
    case!("Load, update and unload with n hooks", 2_000, fibers::many_hooks),
    case!("Load and unload n children", 1_000, fibers::children),
    case!("Load and unload children n deep", 1_000, fibers::nested_children),
    case!("Start n #[effect]s", 5_000, effects::start),
    case!("Dispose n #[effect]s, oldest first", 2_000, effects::dispose),
    case!("Load and unload n defer!s", 100_000, effects::defer_in_a_loop),
    case!("Keep n guards and shut down", 5_000, effects::keep),
    case!("Spawn n tasks that finish", 2_000, tasks::spawn),
    case!("Dispose n tasks, oldest first", 2_000, tasks::dispose),
    case!("Set n timeouts that fire", 2_000, tasks::timeouts),
    case!("Dispose n timeouts, oldest first", 2_000, tasks::dispose_timeouts),
    case!("Sleep in n tasks and shut down", 2_000, tasks::sleeps),
    case!("Add n listeners", 10_000, events::add),
    case!("Prepend n listeners", 10_000, events::prepend),
    case!("Remove n listeners, oldest first", 5_000, events::remove_oldest_first),
    case!("Remove n listeners, newest first", 5_000, events::remove_newest_first),
    case!("Add, emit to and remove a listener n times", 5_000, events::add_and_remove),
    case!("Add n once listeners and emit", 5_000, events::once),
    case!("Emit to n listeners", 100_000, events::emit),
    case!("Emit n times to an async listener", 2_000, events::emit_to_async),
    case!("Parallel over n listeners", 2_000, events::parallel),
    case!("Serial over n listeners", 5_000, events::serial),
    case!("Waterfall over n listeners", 5_000, events::waterfall),
    case!("Emit within each of n realms", 500, realms::within),
    case!("Provide and withdraw in n realms", 500, realms::providers),
    case!("Insert under n keys", 5_000, registry::insert_under_many_keys),
    case!("Insert n under one key", 10_000, registry::insert_under_one_key),
    case!("Remove n under one key, oldest first", 2_000, registry::remove_oldest_first),
    case!("Lease n times a key of n entries", 500, registry::lease),
    case!("Get n times a key of n entries", 100_000, registry::get),
    case!("ready() with n realms that lack a provider", 500, inspection::ready),
    case!("explain() in each of those n realms", 500, inspection::explain),
    case!("Snapshot of n fibers", 5_000, inspection::snapshot),
    case!("Read the changes of n mounts", 2_000, inspection::changes),
    case!("Open n streams of changes", 1_000, inspection::change_streams),
    case!("Fail n, and retry each 10 times", 1_000, supervision::retry),
    case!("Time out n loads", 2_000, supervision::time_out),
    case!("health() n times, beside n active", 10_000, supervision::health),
    case!("health() with n failed", 2_000, supervision::problems),
    case!("ready() of a subtree of n", 2_000, supervision::subtree_ready),
    case!("Register n backends", 500, broker::register),
    case!("Remove n backends, oldest first", 2_000, broker::remove),
    case!("Call n times over 3 backends", 30_000, broker::call),
];
