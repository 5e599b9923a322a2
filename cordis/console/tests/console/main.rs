//! The console's JSON and its guards, without a browser.

mod edits;
mod guards;
mod secrets;
#[path = "../support/mod.rs"]
mod support;
mod views;
