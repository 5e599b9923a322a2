//! Runs the host `unruly` as a process, and looks at how it ends.

#![cfg(unix)]

mod arguments;
mod blocked;
mod hook;
mod host;
mod returning;
mod stopping;
mod upstream;
