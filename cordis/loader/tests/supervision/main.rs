//! Supervision in config files, through the public API and on the paused clock.

mod commands;
mod components;
mod editing;
mod fields;
mod own_updates;
mod reporting;
mod schema;
mod site;
mod strict;
mod warnings;
