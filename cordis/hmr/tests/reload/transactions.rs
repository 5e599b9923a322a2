//! A batch takes effect whole or not at all, and the next good save recovers.

use crate::{
    host::{Host, Log, RUN},
    sandbox::*,
};

const BODY: &str = "Ok(Speaker(settings))";

/// Saves a good edit of `square` along with a bad one of `speaker`, and then takes back the bad one.
async fn refused(host: &mut Host, old: &str, new: &str) -> Log {
    let good = host.read(SPEAKER);
    host.edit(SQUARE, "width: 3", "width: 5");
    let log = host.save(SPEAKER, old, new).await;
    assert_eq!(host.ask("voice").await, "hello, please at 300 #7", "{log:?}");
    assert_eq!(host.ask("shape").await, "square, please 3x4");

    host.write(SPEAKER, &good.replace("hello", "mended"));
    host.outcome().await.has("reloaded `speaker`, `square`");
    assert_eq!(host.ask("voice").await, "mended, please at 300 #7");
    assert_eq!(host.ask("shape").await, "square, please 5x4");
    log
}

async fn refused_alone(old: &str, new: &str) -> Log {
    let mut host = Host::start().await;
    let log = refused(&mut host, old, new).await;
    host.finish().await;
    log
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn a_compile_error_is_shown_as_rustc_renders_it() {
    let log = refused_alone(BODY, "Ok(Speaker(setings))").await;
    log.has("\nerror[E0425]: cannot find value `setings` in this scope\n  --> speaker/src/lib.rs:");
    log.has("not reloaded: the build failed").changes("");
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn a_load_error_changes_nothing() {
    let call = format!("unsafe extern \"C\" {{ safe fn nowhere(); }} nowhere(); {BODY}");
    let log = refused_alone(BODY, &call).await;
    log.has("not reloaded: cannot load `speaker`: undefined symbol: nowhere").changes("");
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn a_config_that_the_new_type_rejects_changes_nothing() {
    let log = refused_alone("volume: u16", "volume: u8").await;
    log.has("expected u8").has("cordis.yml:3").has("not reloaded").changes("");
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn mending_the_config_lets_the_refused_code_in() {
    let mut host = Host::start().await;
    host.save(SPEAKER, "volume: u16", "volume: char").await.has("not reloaded");
    let log = host.save(CONFIG, "volume: 300", "volume: F").await;
    log.has("reloaded `speaker`").lacks("building");
    assert_eq!(host.ask("voice").await, "hello, please at F #7");
    host.finish().await;
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn an_entry_that_runs_on_its_last_good_config_holds_back_the_batch() {
    let mut host = Host::start().await;
    host.edit(CONFIG, "volume: 300", "volume: -1");
    host.process.until("expected u16").await;
    let log = host.save(SPEAKER, "hello", "bonjour").await;
    log.has("`voice` cannot move to the new code").has("not reloaded").changes("");
    host.save(CONFIG, "volume: -1", "volume: 300").await.has("reloaded `speaker`");
    host.finish().await;
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn an_activation_that_fails_is_rolled_back() {
    let log = refused_alone(BODY, &format!("\"x\".parse::<u8>()?; {BODY}")).await;
    log.has("`speaker` failed: invalid digit").has("rolled back");
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn an_activation_that_panics_is_rolled_back() {
    let log = refused_alone(BODY, &format!("assert!(settings.port == 0, \"oops\"); {BODY}")).await;
    log.has("`speaker` failed").has("oops").has("rolled back");
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn a_dependent_that_fails_on_the_new_code_runs_again_on_the_old() {
    let log = refused_alone("polite(\"hello\")", "polite(\"rude\")").await;
    log.has("`listener` failed: that was rude").has("rolled back");
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn an_entry_that_had_failed_before_holds_back_nothing() {
    let sandbox = Sandbox::new();
    sandbox.append(SQUARE, "#[component] async fn broken() -> Result<()> { Err(\"no\".into()) }");
    sandbox.append(CONFIG, "- name: broken");
    let mut host = Host::start_in(sandbox).await;
    host.save(SQUARE, "width: 3", "width: 5").await.has("`broken` failed: no").has("reloaded");
    host.finish().await;
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn a_cycle_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.append("speaker/Cargo.toml", "shapes = { path = '../shapes' }");
    sandbox.edit(SQUARE, "#[provide(", "#[inject(voice: dyn desk::Voice)] #[provide(");
    let mut host = Host::start_in(sandbox).await;
    let log =
        refused(&mut host, "#[provide(", "#[inject(shape: dyn shapes::Shape)] #[provide(").await;
    log.has("dependency cycle").has("`speaker` injects `dyn shapes::Shape`").changes("");
    host.finish().await;
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn a_second_provider_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.append(SPEAKER, "#[component] async fn rival() {}");
    sandbox.append(CONFIG, "- name: rival");
    let mut host = Host::start_in(sandbox).await;
    let (old, original) = ("async fn rival() {}", host.read(SPEAKER));
    let of_a_plugin = "#[provide(dyn Voice)] async fn rival(it: Option<Settings>) -> Speaker { Speaker(it.unwrap()) }";
    let log = host.save(SPEAKER, old, of_a_plugin).await;
    log.has("`rival` provides `dyn Voice`, which `speaker` already provides").changes("");

    // The host's own services are not in the file, so this shows only when it is tried.
    host.write(SPEAKER, &original);
    host.outcome().await;
    let of_the_host = "#[provide(desk::Desk)] async fn rival() -> desk::Desk { <_>::default() }";
    let log = refused(&mut host, old, of_the_host).await;
    log.has("`rival` provides `Desk`, which `root.provide` already provides").has("rolled back");
    host.finish().await;
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn a_strict_loader_keeps_a_removed_component_until_its_entry_goes_too() {
    let sandbox = Sandbox::new();
    sandbox.append(SQUARE, "#[component] async fn extra() {}");
    sandbox.append(CONFIG, "- name: extra");
    let command = sandbox.cargo(&format!("{RUN} --strict"));
    let mut host = Host::start_with(sandbox, command).await;
    let log = host.save(SQUARE, "#[component] async fn extra() {}", "").await;
    log.has("no component named `extra`").has("not reloaded").changes("");
    host.save(CONFIG, "- name: extra", "").await.has("reloaded `square`");
    host.finish().await;
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn a_save_during_a_build_is_not_lost() {
    // It runs once `words` has been compiled, and waits for the test.
    const GATE: &str = r#"fn main() {
        println!("cargo::rerun-if-changed=build.rs");
        if let Ok(address) = std::fs::read_to_string("../gate") {
            std::fs::remove_file("../gate").unwrap();
            std::io::read_to_string(std::net::TcpStream::connect(address).unwrap()).unwrap();
        }
    }"#;
    let sandbox = Sandbox::new();
    sandbox.write("square/build.rs", GATE);
    sandbox.append("square/Cargo.toml", "[build-dependencies]\nwords = { path = '../words' }");
    let mut host = Host::start_in(sandbox).await;
    let gate = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    host.write("gate", &gate.local_addr().unwrap().to_string());

    host.edit("words/src/lib.rs", "please", "first");
    let building = gate.accept().await.unwrap();
    host.edit("words/src/lib.rs", "first", "second");
    drop(building);
    host.outcome().await.has("reloaded");
    host.outcome().await.has("building");
    assert_eq!(host.ask("voice").await, "hello, second at 300 #7");
    host.finish().await;
}
