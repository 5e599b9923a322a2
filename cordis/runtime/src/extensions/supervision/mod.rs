//! Surviving failures: retries, time limits, escalation and health.
//!
//! | To | Use |
//! |---|---|
//! | fail a component that is running | [`Scope::spawn_critical`], [`Scope::fail`] |
//! | retry it, limit its time, or require it | [`Supervision`], [`Scope::supervise`] |
//! | let work end before it unloads | [`Scope::with_grace`], [`Scope::spawn_blocking`] |
//! | watch and stop the whole from inside | [`System`] |
//! | end a shutdown that is stuck | [`Root::force_shutdown`](crate::Root::force_shutdown) |
//!
//! A component that fails leaves as any other does, after its dependents. When a retry succeeds, they
//! load again by themselves. Policies need tokio's timers.
//!
//! ```
//! use cordis::{Restart, Supervision, prelude::*};
//! # struct Connection;
//! # async fn connect() -> std::io::Result<(Upstream, Connection)> { Ok((Upstream, Connection)) }
//! # impl Connection { async fn run(self) -> std::io::Result<()> { Ok(()) } }
//!
//! #[service]
//! struct Upstream;
//!
//! #[component(supervise = Supervision::default().restart(Restart::on_failure()))]
//! #[provide(Upstream)]
//! async fn upstream(ctx: &Ctx<Self>) -> Result<Upstream> {
//!     let (client, connection) = connect().await?; // retried until the server is up
//!     ctx.spawn_critical(connection.run()); // and again if the connection breaks
//!     Ok(client)
//! }
//! ```

mod feed;
mod health;
mod history;
mod methods;
mod system;

pub use self::{
    feed::{ChangeFeed, Missed},
    health::{Health, Problem},
    history::{History, Statistics},
    system::System,
};
#[cfg(doc)]
use crate::api::scope::Scope;
pub use crate::{
    extensions::task::Graceful,
    model::{
        failures::{ChildFailed, TimedOut},
        policy::{Restart, Supervision},
    },
};
