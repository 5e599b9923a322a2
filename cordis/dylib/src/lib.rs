//! The one copy of the runtime, the loader, tokio and `tracing` that a host and its plugins share.

use cordis_hmr as _;
// Otherwise each plugin would link a web server and a NATS client of its own.
#[cfg(feature = "console")]
use cordis_console as _;
#[cfg(feature = "http")]
use cordis_http as _;
#[cfg(feature = "remote")]
use cordis_remote as _;

/// Memory passes between the host and this library, so both must use one allocator. Declaring it
/// here makes a second one in the host a compile error instead of a crash.
#[global_allocator]
static SHARED_BY_HOST_AND_PLUGINS: std::alloc::System = std::alloc::System;
