//! The runtime's behaviour, through the public API.

#[macro_use]
mod support;

mod children;
mod cycles;
mod effects;
mod events;
mod fibers;
mod inspection;
mod interception;
mod isolation;
mod registries;
mod self_waits;
mod services;
mod shutdown;
mod tasks;
mod timers;
mod updates;
