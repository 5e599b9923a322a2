//! Many providers of one service, behind one that stays.
//!
//! The component [`broker`] provides a `#[service(broker)]` trait, and passes each call to one of the
//! providers that have [registered](Broker::register). Consumers inject the trait as they always do,
//! and keep running while providers come and go.
//!
//! ```
//! use std::sync::Arc;
//! use cordis::{broker::{Broker, Backend, Policy, broker}, prelude::*};
//!
//! #[service(broker)]
//! trait Printer {
//!     fn print(&self, text: &str) -> Result<String>;
//! }
//!
//! struct Inkjet(&'static str);
//!
//! impl Printer for Inkjet {
//!     fn print(&self, text: &str) -> Result<String> {
//!         Ok(format!("{text}, from {}", self.0))
//!     }
//! }
//!
//! #[component]
//! #[inject(printers: Broker<dyn Printer>)]
//! async fn inkjet(ctx: &Ctx<Self>, room: &'static str) {
//!     ctx.printers().register(Backend::new(room), Arc::new(Inkjet(room)));
//! }
//!
//! # #[tokio::main(flavor = "current_thread")] async fn main() -> Result<()> {
//! let root = Root::new();
//! root.mount::<broker<dyn Printer>>(Policy::RoundRobin)?;
//! root.mount::<inkjet>("upstairs")?;
//! root.mount::<inkjet>("downstairs")?;
//! root.ready().await?;
//!
//! let printer = root.get::<dyn Printer>().ok_or("no broker")?;
//! assert_ne!(printer.print("a page")?, printer.print("a page")?);
//! # Ok(()) }
//! ```
//!
//! Each method must take `&self` and return a `Result` whose error converts from [`NoProvider`].

// A call goes from `route`, which consumers hold, to `pool`. That locks the `table`, which chooses a
// `provider`. `service` and `components` fill the pool, and `roll` moves the `shares` in it.

extern crate cordis_runtime as cordis;

mod components;
mod config;
mod pool;
mod provider;
mod roll;
mod route;
mod service;
mod shares;
mod table;

pub use crate::{
    components::{backend, broker},
    config::{Backend, Policy},
    roll::RollError,
    route::{Brokered, NoProvider},
    service::{BackendStatus, Broker},
};

/// What generated code needs. Not part of the public API.
#[doc(hidden)]
pub mod __private {
    pub use crate::route::{Route, pick};
}

/// Bounds that generated code puts on the user's types. Not part of the public API.
#[doc(hidden)]
pub mod expects {
    pub use crate::route::{BrokeredError, refuse};
}
