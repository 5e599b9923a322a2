//! A running system that follows its config file.
//!
//! Every component whose config implements `serde::Deserialize` can be named in a file:
//!
//! ```yaml
//! - id: web
//!   name: http-server
//!   config:
//!     port: !!js Number(process.env.PORT ?? 8080)
//! ```
//!
//! [`Cli`] gives a host a whole command line in one call, and [`Loader`] is the API under it. The
//! book describes the file format.
//!
//! ```no_run
//! use cordis::{loader::Cli, prelude::*};
//!
//! #[derive(Clone, serde::Deserialize)]
//! struct Settings {
//!     port: u16,
//! }
//!
//! #[component]
//! async fn http_server(settings: Settings) {
//!     println!("listening on {}", settings.port);
//! }
//!
//! #[tokio::main]
//! async fn main() -> std::process::ExitCode {
//!     Cli::default().run().await
//! }
//! ```

// A file travels through these stages, and `watch` and `cli` are the two ways in beside `loader`.
//
// | Stage | From | To |
// |---|---|---|
// | the crate `cordis-config` | Files | A tree of entries |
// | `resolve` | Entries | A plan: components, configs and realms |
// | `apply` | A plan | Running fibers |
// | `write` | A request | The least edit of a file, saved |
//
// `preview` takes an edit through them all, and keeps nothing.

extern crate cordis_runtime as cordis;

mod apply;
mod cli;
#[doc(hidden)]
#[cfg_attr(not(feature = "hmr"), path = "hot/absent.rs")]
pub mod hot;
mod loader;
mod options;
#[cfg(feature = "preview")]
pub mod preview;
mod resolve;
mod secret;
mod watch;
mod write;

pub use cordis_config::{Diagnostic, Report};
pub use serde_json::{Value, json};

pub use crate::{
    cli::Cli,
    loader::{EntryStatus, Loader},
    options::Options,
    resolve::catalogue::Expose,
    secret::Secret,
    write::draft::Position,
};

/// What generated code needs. Not part of the public API.
#[doc(hidden)]
pub mod __private {
    pub use cordis::__private::submit;

    pub use crate::{
        __describe_component as describe_component, __describe_generic as describe_generic,
        __describe_service as describe_service,
        cli::extension::{Extension, LogLayer},
        resolve::catalogue::{ComponentInfo, Generic, GenericKind, Origin, ServiceRegistration},
        resolve::config_test::test_configs,
        resolve::probe::{Absent, ComponentProbe, Names, ServiceProbe},
    };
}
