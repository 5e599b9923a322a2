//! The runtime's behaviour, through the public API.

#[macro_use]
mod support;

mod backlog;
mod blocking;
mod cancelled_dispatch;
mod children;
mod cycles;
mod effects;
mod event_order;
mod event_realms;
mod events;
mod fibers;
mod inspection;
mod interception;
mod isolation;
mod registries;
mod self_waits;
mod services;
mod shutdown;
mod sleeping;
mod tasks;
mod timers;
mod updates;
mod yielding;
