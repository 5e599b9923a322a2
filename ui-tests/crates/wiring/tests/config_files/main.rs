//! `check_config!`, under the real `cargo check`.

mod agreement;
#[path = "../../../../tests/support/cargo.rs"]
mod cargo;
mod compiler;
mod configs;

/// What the crate `wiring` has for files.
const LIST: &str = "postgres, embedded, queued_db, cache, queue, orders, report, any_db, tenant, \
    Pipeline, UserRepo, OrderRepo, billing, type OrderTable, extern Host";

fn scratch(name: &str, source: &str) -> cargo::Scratch {
    let dependencies = "cordis = { path = '$WORKSPACE/cordis', features = ['loader'] }\n\
        wiring = { path = '$WORKSPACE/ui-tests/crates/wiring' }";
    let scratch = cargo::Scratch::new(name, dependencies);
    scratch.write("lib.rs", &format!("use wiring::*;\n{source}"));
    scratch
}
