//! Each test starts its own `nats-server` on a free loopback port, with worker processes:
//! `cargo test --test remote -- --ignored`.

mod calls;
mod consumer;
mod presence;
mod processes;
mod security;
