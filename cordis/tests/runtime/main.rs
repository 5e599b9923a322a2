//! The runtime's behaviour, through the public API.

#[macro_use]
mod support;

mod abandonment;
mod backlog;
mod blocking;
mod cancelled_dispatch;
mod cancelled_waits;
mod children;
mod cycles;
mod effects;
mod event_order;
mod event_realms;
mod events;
mod fibers;
mod foreign_roots;
mod inspection;
mod interception;
mod isolation;
mod mutual_waits;
mod not_ready;
mod registries;
mod self_waits;
mod services;
mod shutdown;
mod sleeping;
mod snapshots;
mod supervision;
mod tasks;
mod timers;
mod updates;
mod yielding;
