//! What the macros generate, seen from a running program. Compile errors are in `ui-tests`.

#[path = "../runtime/support.rs"]
#[macro_use]
#[allow(dead_code, unused_macros, reason = "these tests use only part of it")]
mod support;

mod apps;
mod fields;
mod functions;
mod instances;
mod listeners;
mod manifests;
mod services;
mod structs;
