//! Code that was built against something else is never run.

use crate::{
    host::{Host, Log},
    sandbox::*,
};

const DESK: &str = "desk/src/lib.rs";
const SHAPES: &str = "shapes/src/lib.rs";

/// The libraries that the host has opened.
fn opened(host: &Host) -> usize {
    let maps = std::fs::read_to_string(format!("/proc/{}/maps", host.process.child.id().unwrap()));
    maps.unwrap().lines().filter(|line| line.contains("cordis-plugins")).count()
}

/// Saves an edit along with one of a plugin, and then takes it back.
async fn needs_a_restart(file: &str, old: &str, new: &str) -> Log {
    let mut host = Host::start().await;
    let (original, libraries) = (host.read(file), opened(&host));
    host.edit(SPEAKER, "hello", "bonjour");
    let log = Log(host.save(file, old, new).await.0 + &host.process.until("help: ").await.0);
    log.has("restart needed").changes("");
    host.edit(SPEAKER, "bonjour", "hola");
    host.process.until("restart needed").await.changes("");
    assert_eq!(opened(&host), libraries);
    assert_eq!(host.ask("voice").await, "hello, please at 300 #7");

    host.write(file, &original);
    host.process.until("reloaded `speaker` in").await;
    assert!(opened(&host) > libraries);
    assert_eq!(host.ask("voice").await, "hola, please at 300 #7");
    host.finish().await;
    log
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn a_change_to_the_host_needs_a_restart() {
    let log = needs_a_restart("host/src/main.rs", "{event:?}", "{event:#?}").await;
    log.has("`host` is linked into the running program").has("main.rs` has changed");
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn a_change_to_the_runtime_needs_a_restart() {
    let file = "../repository/cordis/runtime/src/lifecycle/node.rs";
    needs_a_restart(file, "updates: u32", "updates: u64").await.has("`cordis-runtime`");
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn a_narrower_field_in_the_hosts_interface_needs_a_restart() {
    needs_a_restart(DESK, "number: u64", "number: u32").await.has("`desk`");
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn reordered_methods_in_the_hosts_interface_need_a_restart() {
    let (say, ticket) = ("    fn say(&self) -> String;\n", "    fn ticket(&self) -> Ticket;\n");
    needs_a_restart(DESK, &format!("{say}{ticket}"), &format!("{ticket}{say}")).await.has("`desk`");
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn a_feature_that_a_plugin_turns_on_in_the_hosts_interface_needs_a_restart() {
    let log = needs_a_restart("speaker/Cargo.toml", "desk\" }", "desk\", features = ['stamped'] }");
    let log = log.await;
    log.has("`desk` is linked into the running program, and would now have the features `stamped`");
    log.has("speaker/Cargo.toml` to go on reloading");
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn other_settings_for_the_hosts_interface_need_a_restart() {
    let settings = "[profile.hmr.package.desk]\nopt-level = 1\n[profile.hmr]";
    let log = needs_a_restart("Cargo.toml", "[profile.hmr]", settings).await;
    log.has("`desk` is linked into the running program, and is now built differently");
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn an_interface_among_plugins_replaces_them_all_together() {
    let mut host = Host::start().await;
    let (size, name) = ("    fn size(&self) -> Size;\n", "    fn name(&self) -> String;\n");
    for (old, new) in [("u64", "u32"), (&format!("{size}{name}"), &format!("{name}{size}"))] {
        let log = host.save(SHAPES, old, new).await;
        log.has("reloaded `ruler`, `shapes`, `square`").changes("-ruler -square +ruler +square");
        assert_eq!(log.has("measured 3x4").0.matches("measured").count(), 1);
        assert_eq!(host.ask("shape").await, "square, please 3x4");
    }
    host.finish().await;
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn a_half_written_library_is_built_again_instead_of_opened() {
    let mut host = Host::start().await;
    // Cargo takes it for finished, as after a linker that was killed.
    let library = host.target().join("hmr/deps/libsquare.so");
    let library = std::fs::File::options().write(true).open(library).unwrap();
    library.set_len(library.metadata().unwrap().len() / 2).unwrap();

    let log = host.save(SPEAKER, "hello", "bonjour").await;
    log.has("the library of `square` is incomplete").has("reloaded `speaker`");
    assert_eq!(host.ask("shape").await, "square, please 3x4");
    host.finish().await;
}
