//! Services across processes, on a [NATS](https://nats.io) server.
//!
//! `#[service(remote)]` generates both ends. Each process mounts [`nats`]; the one with the provider
//! mounts [`export`], and the one with the consumers mounts [`import`]. The consumers' code does not
//! change: they run while some process exports the service.
//!
//! ```no_run
//! use cordis::{prelude::*, remote::{Connection, Import, import, nats}};
//!
//! #[service(remote)]
//! trait Dictionary {
//!     async fn define(&self, word: &str) -> Result<Option<String>>;
//! }
//!
//! #[component]
//! #[inject(dictionary: dyn Dictionary)]
//! async fn reader(ctx: &Ctx<Self>) -> Result<()> {
//!     println!("{:?}", ctx.dictionary().define("cordis").await?);
//!     Ok(())
//! }
//!
//! # #[tokio::main] async fn main() -> Result<()> {
//! let root = Root::new();
//! root.mount::<nats>(Connection::new("nats://127.0.0.1:4222"))?;
//! root.mount::<import<dyn Dictionary>>(Import::default())?;
//! root.mount::<reader>(())?;
//! # Ok(()) }
//! ```
//!
//! Each method must be async, take `&self` and serde types, and return a `Result` of a serde type.
//! Its error is [`cordis::Error`], or a serde type that converts from [`RemoteError`].
//!
//! The book has the timing, the limits and the wire format.

// A call goes from `importer` through `inbox` to `exporter`, in the format of `wire` and under the
// names of `interface`. `presence` tells an import when to run, and `connection` carries it all.

extern crate cordis_runtime as cordis;

mod config;
mod connection;
mod error;
mod exporter;
mod importer;
mod inbox;
mod interface;
mod presence;
mod wire;

pub use crate::{
    config::{Connection, Export, Import, Tls},
    connection::{Nats, nats},
    error::RemoteError,
    exporter::export,
    importer::import,
    interface::Remote,
};

/// What generated code needs. Not part of the public API.
#[doc(hidden)]
pub mod __private {
    pub use crate::{
        importer::{Stub, call},
        interface::Serving,
        wire::{Argument, Request, Returned, split, unknown},
    };
}

/// Bounds that generated code puts on the user's types. Not part of the public API.
#[doc(hidden)]
pub mod expects {
    pub use crate::wire::{AsSerde, AsText, Sendable, SendableError, argument, returned};
}
