//! Pages to see and steer a running system, and the same as JSON.
//!
//! One entry gives a host the console. It logs its address, which has a random token in it.
//!
//! ```yaml
//! - { name: cordis:console, config: { edit: true } }
//! ```
//!
//! From code it needs only [`System`](cordis::System). Without a loader it has no file to edit.
//!
//! ```
//! use cordis::{System, console::{Settings, console}, prelude::*};
//!
//! # #[tokio::main] async fn main() -> Result<()> {
//! let root = Root::new();
//! root.provide::<System>(System::new(&root))?;
//! root.mount::<console>(Settings::default())?.ready().await?;
//! # Ok(root.shutdown().await?) }
//! ```
//!
//! A host that sets up its own `tracing` subscriber adds [`LogLayer`] to it.

// | Module | Has |
// |---|---|
// | `component`, `state` | The entry, its server, and what its handlers share |
// | `guard`, `routes` | The one way in, and what is behind it |
// | `model` | Entries and fibers as one tree |
// | `views` | The JSON of each page |
// | `edits` | Previewing and making a change |
// | `logs` | The latest lines of each fiber |
//
// The pages are in `../assets`. They are plain modules that draw the JSON, with no build step.

extern crate cordis_runtime as cordis;

mod component;
mod edits;
mod guard;
mod logs;
mod model;
mod problem;
mod routes;
mod settings;
mod state;
mod token;
mod views;

pub use crate::{component::console, logs::LogLayer, settings::Settings};
