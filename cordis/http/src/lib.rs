//! A web server that components share, on [`axum`] and tower.
//!
//! [`server`] provides [`Http`]. Components add routers and layers to it, which go when they do.
//! In a config file the server is `cordis:http`, and [`health`] is `cordis:health`.
//!
//! ```
//! use cordis::{http::{Http, Settings, axum::{Router, routing::get}, server}, prelude::*};
//!
//! #[component]
//! #[inject(http: Http)]
//! async fn orders(ctx: &Ctx<Self>) -> Result<()> {
//!     ctx.http().nest("/orders", Router::new().route("/", get(async || "none yet")))?;
//!     Ok(())
//! }
//!
//! # #[tokio::main] async fn main() -> Result<()> {
//! let root = Root::new();
//! root.mount::<server>(Settings::default().port(0))?;
//! root.mount::<orders>(())?;
//! root.ready().await?;
//! # Ok(root.shutdown().await?) }
//! ```
//!
//! The book has the limits, and what a client sees while a component restarts.

// A request passes through these in order.
//
// | Module | Does |
// |---|---|
// | `listener`, `connection`, `socket` | Accepts and reads it |
// | `admission` | Checks its `Host`, its `Origin` and its size |
// | `table`, `slots` | Finds its layers and its router, and waits for any that is restarting |
// | `path` | Keeps their owners from leaving, and calls them |
// | `exchange`, `stream`, `websocket` | Sees the response to its end, or cuts it short |

extern crate cordis_runtime as cordis;

mod admission;
mod connection;
mod error;
mod exchange;
mod listener;
mod metrics;
mod path;
mod prefix;
mod probes;
mod service;
mod settings;
mod slots;
mod socket;
mod stream;
mod table;
mod websocket;

/// The version of axum that [`Http`] takes.
pub use axum;

pub use crate::{
    error::NestError,
    listener::server,
    path::Next,
    probes::{Endpoints, health},
    service::Http,
    settings::Settings,
    stream::LetFinish,
};
