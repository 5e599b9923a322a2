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

// A file goes through these in turn: `document` parses it, `compose` makes a tree of entries from it
// and its includes and patches, `plan` works out what should run, and `running` makes it so.
// `edit` and `save` go the other way.

extern crate cordis_runtime as cordis;

mod catalogue;
mod cli;
mod compose;
mod config;
mod diagnostic;
mod document;
mod edit;
mod expression;
mod files;
#[doc(hidden)]
#[cfg_attr(not(feature = "hmr"), path = "hot/absent.rs")]
pub mod hot;
mod ids;
mod loader;
mod options;
mod patch;
mod plan;
mod policy;
mod probe;
mod reconciler;
mod rehearsal;
mod revise;
mod running;
mod save;
mod secrets;
mod watch;

pub use serde_json::{Value, json};

pub use crate::{
    catalogue::Expose,
    cli::Cli,
    diagnostic::{Diagnostic, Report},
    loader::{EntryStatus, Loader},
    options::Options,
    revise::Position,
};

/// What generated code needs. Not part of the public API.
#[doc(hidden)]
pub mod __private {
    pub use cordis::__private::submit;

    pub use crate::{
        __describe_component as describe_component, __describe_service as describe_service,
        catalogue::{ComponentInfo, Origin, ServiceRegistration},
        probe::{Absent, ComponentProbe, Names, ServiceProbe},
    };
}
