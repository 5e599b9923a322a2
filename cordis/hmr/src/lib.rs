//! Swaps in a plugin's new code when its source is saved.
//!
//! A plugin is a library crate that the host depends on by path. The engine is the component
//! `hmr`, so a config file turns it on:
//!
//! ```yaml
//! - name: hmr
//!   config:
//!     debounce: 100 # milliseconds; this is the default
//! ```
//!
//! ```sh
//! cargo run --profile hmr --features hmr
//! ```
//!
//! The book has the few lines of Cargo set-up, and says what can and cannot be reloaded.

// A save goes through these in turn: `engine` notices it, `host` refuses what needs a restart,
// `builder` runs `cargo`, `outputs` and `workspace` tell what is stale, and `library` opens it. `project`
// holds them together, and the loader makes the swap.

extern crate cordis_runtime as cordis;

mod builder;
mod cargo;
mod engine;
mod host;
mod library;
mod outputs;
mod project;
mod setup;
mod wording;
mod workspace;

/// The event that is emitted once new code is running.
///
/// ```
/// use cordis::prelude::*;
/// # use cordis_hmr::Reloaded;
///
/// #[component]
/// async fn announcer(ctx: &Ctx<Self>) {
///     ctx.on(|reloaded: &Reloaded| println!("new code in {:?}", reloaded.entries));
/// }
/// ```
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Reloaded {
    /// The crates whose components and services were replaced, as Rust code names them.
    pub crates: Vec<String>,
    /// The ids of the entries that now run the new code. Their dependents have restarted too.
    pub entries: Vec<String>,
}
