//! Components that can be loaded, unloaded and swapped in a running program.
//!
//! Every effect of a component is undone when it leaves, and it runs only while the services it
//! declares are there. The compiler checks the declarations.
//!
//! ```
//! use cordis::prelude::*;
//!
//! #[service]
//! trait Greeting {
//!     fn text(&self) -> String;
//! }
//!
//! struct English;
//!
//! impl Greeting for English {
//!     fn text(&self) -> String {
//!         "hello".into()
//!     }
//! }
//!
//! #[component]
//! #[provide(dyn Greeting)]
//! async fn english() -> English {
//!     English
//! }
//!
//! #[component]
//! #[inject(greeting: dyn Greeting)]
//! async fn greeter(ctx: &Ctx<Self>) {
//!     println!("{}", ctx.greeting().text());
//!     defer!(println!("no more {}", ctx.greeting().text()));
//! }
//!
//! #[tokio::main]
//! async fn main() -> Result<()> {
//!     let root = Root::new();
//!     let greeter = root.mount::<greeter>(())?;
//!     let english = root.mount::<english>(())?;
//!     root.settle().await;
//!     assert_eq!(greeter.state(), State::Active);
//!
//!     english.dispose().await?; // the greeter leaves first
//!     assert_eq!(greeter.state(), State::Pending);
//!     Ok(root.shutdown().await?)
//! }
//! ```
//!
//! | To | See |
//! |---|---|
//! | declare an interface | [`service`] |
//! | write a component | [`component`], [`inject`], [`provide`], [`Ctx`] |
//! | undo what it does | [`defer!`], [`effect`], [`Scope`] |
//! | compose and check components | [`app!`], [`check_config!`], [`mounts`] |
//! | run them | [`Root`], [`Fiber`] |
//! | let others register things | [`Caller`], [`Registry`] |
//! | talk without a dependency | [`events`] |
//! | give a service many providers | [`broker`] |
//! | survive failures | [`supervision`] |
//! | find out what is going on | [`inspect`] |
//!
//! | Feature | Adds the module | For |
//! |---|---|---|
//! | `loader` | `loader` | config files and a command line |
//! | `hmr` | `hmr` | reloading plugin crates when their source is saved |
//! | `http` | `http` | a web server that components share, with health and metrics |
//! | `console` | `console` | pages to see and steer the system |
//! | `remote` | `remote` | services across processes |
//! | `serde` | | `Serialize` for [`supervision::Health`]; `loader` includes it |

#[doc(inline)]
pub use cordis_broker as broker;
#[cfg(feature = "console")]
#[doc(inline)]
pub use cordis_console as console;
// Naming the library makes the host and every plugin share its copy of the runtime and of tokio.
#[cfg(feature = "hmr")]
use cordis_dylib as _;
#[cfg(feature = "hmr")]
#[doc(inline)]
pub use cordis_hmr as hmr;
#[cfg(feature = "http")]
#[doc(inline)]
pub use cordis_http as http;
#[cfg(feature = "loader")]
#[doc(inline)]
pub use cordis_loader as loader;
#[cfg(feature = "remote")]
#[doc(inline)]
pub use cordis_remote as remote;
#[doc(inline)]
pub use cordis_runtime::{
    AnyOutcome, Caller, Component, Ctx, EffectHandle, Error, Fiber, FiberError, FiberId, FiberName,
    Inactive, Injects, InjectsOptional, Interception, InverseFailure, Lease, Metadata, MountError,
    NotReady, Outcome, Panicked, Provides, Realm, Registry, Request, Restart, Result, Root, Scope,
    Service, ServiceKey, State, Supervision, System, UnloadError, Update, effects, events, inspect,
    supervision, timers,
};
#[doc(hidden)]
pub use cordis_runtime::{expects, inverses};

#[doc(hidden)]
pub mod __private {
    pub use cordis_broker::__private as broker;
    #[cfg(feature = "loader")]
    pub use cordis_loader::__private::{
        Absent, ComponentProbe, describe_component, describe_generic, describe_service,
        test_configs,
    };
    #[cfg(feature = "remote")]
    pub use cordis_remote::__private as remote;
    pub use cordis_runtime::__private::*;
}

/// The macros, and the types that nearly every component names.
pub mod prelude {
    #[doc(no_inline)]
    pub use crate::{
        Caller, Ctx, Fiber, Injects, Result, Root, Scope, Service, State, app, component, defer,
        effect, inject, mounts, provide, service,
    };
}

pub use cordis_macros::{
    app, check_config, component, defer, effect, inject, mounts, provide, service,
};
