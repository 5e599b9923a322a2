//! The server, through real sockets on loopback.

mod config_files;
mod guards;
mod health;
mod layers;
mod leaving;
mod restarts;
mod routes;
mod streams;
mod support;
