//! What errors, logs and `dump` show of a file.

mod components;
mod dump;
mod marked;
mod messages;
mod planted;
mod site;
