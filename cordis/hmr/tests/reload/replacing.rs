//! What is replaced, and what is left alone.

use crate::{host::Host, sandbox::*};

const VOICE_RESTARTS: &str = "-listener -speaker +listener +speaker";

#[tokio::test]
#[ignore = "runs cargo"]
async fn a_save_replaces_the_plugin_and_restarts_only_its_dependents() {
    let mut host = Host::start().await;
    let config = host.read(CONFIG);
    let log = host.save(SPEAKER, "hello", "bonjour").await;
    log.has("building").has("reloaded `speaker` in").changes(VOICE_RESTARTS);
    log.has(r#"Reloaded { crates: ["speaker"], entries: ["voice"] }"#);
    // It has its config, and the port that its predecessor was slow to give up.
    assert_eq!(host.ask("voice").await, "bonjour, please at 300 #7");
    assert_eq!(host.read(CONFIG), config);

    host.edit(CONFIG, "volume: 300", "volume: 1");
    host.process.until("+listener").await.has("updating `voice`").lacks("building");
    host.save(SPEAKER, "bonjour", "hola").await.changes(VOICE_RESTARTS);
    assert_eq!(host.ask("voice").await, "hola, please at 1 #7");
    host.finish().await;
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn a_change_in_a_helper_replaces_the_plugins_that_use_it() {
    let mut host = Host::start().await;
    let log = host.save("words/src/lib.rs", "please", "thanks").await;
    log.has("reloaded `speaker`, `square` in");
    log.changes("-listener -ruler -speaker -square +listener +ruler +speaker +square");
    assert_eq!(host.ask("voice").await, "hello, thanks at 300 #7");
    assert_eq!(host.ask("shape").await, "square, thanks 3x4");
    host.finish().await;
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn a_save_that_changes_nothing_replaces_nothing() {
    let mut host = Host::start().await;
    for file in [SPEAKER, "words/src/lib.rs", "desk/src/lib.rs", "host/src/main.rs"] {
        host.write(file, &host.read(file));
        host.outcome().await.has("nothing to reload").changes("");
    }
    host.finish().await;
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn quick_saves_make_one_batch_that_ends_on_the_last() {
    let sandbox = Sandbox::new();
    sandbox.edit(
        CONFIG,
        "- name: hmr",
        "- { name: '@cordisjs/plugin-hmr', config: { debounce: 1000 } }",
    );
    let mut host = Host::start_in(sandbox).await;
    host.edit(SPEAKER, "hello", "one");
    host.edit(SQUARE, "width: 3", "width: 5");
    host.save(SPEAKER, "\"one\"", "\"two\"").await.has("reloaded `speaker`, `square` in");
    assert_eq!(host.ask("voice").await, "two, please at 300 #7");
    host.finish().await;
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn components_that_are_added_and_removed_are_followed() {
    const EXTRA: &str = "#[component] async fn extra(ctx: &Ctx<Self>) -> Result<()> {
        noted(ctx, \"extra\").await.map(drop)
    }";
    let mut host = Host::start().await;
    host.append(CONFIG, "- name: extra");
    host.process.until("there is no component named `extra`").await;
    host.append(SQUARE, EXTRA);
    host.outcome().await.changes("-ruler -square +extra +ruler +square");

    let log = host.save(SQUARE, EXTRA, "").await;
    log.has("no component named `extra`").has("reloaded `square`");
    log.changes("-extra -ruler -square +ruler +square");
    host.finish().await;
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn a_component_of_a_shared_crate_is_listed_once_and_restarts_only_with_that_crate() {
    let sandbox = Sandbox::new();
    sandbox.append("shapes/Cargo.toml", "desk = { path = \"../desk\" }");
    sandbox.append(
        "shapes/src/lib.rs",
        "#[component] async fn grid(ctx: &Ctx<Self>) -> Result<()> {
            desk::noted(ctx, \"grid\").await.map(drop)
        }",
    );
    sandbox.edit(CONFIG, "- name: hmr", "- name: hmr\n- name: grid");
    let mut host = Host::start_in(sandbox).await;
    host.save(SQUARE, "width: 3", "width: 5").await.changes("-ruler -square +ruler +square");
    let log = host.save("shapes/src/lib.rs", "\"grid\"", "\"mesh\"").await;
    log.changes("-grid -ruler -square +mesh +ruler +square");
    host.finish().await;
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn new_modules_included_files_and_dependencies_are_followed() {
    let mut host = Host::start().await;
    host.append(SPEAKER, "mod text;");
    host.outcome().await.has("file not found for module `text`");
    host.write("speaker/word.txt", "hi");
    host.write(
        "speaker/src/text/mod.rs",
        "pub const WORD: &str = include_str!(\"../../word.txt\");",
    );
    host.save(SPEAKER, "\"hello\"", "text::WORD").await.has("reloaded `speaker`");
    host.save("speaker/word.txt", "hi", "ho").await.has("reloaded `speaker`");
    assert_eq!(host.ask("voice").await, "ho, please at 300 #7");

    host.write("loud/Cargo.toml", "[package]\nname = 'loud'\nedition = '2024'");
    host.write("loud/src/lib.rs", "pub const WORD: &str = \"HEY\";");
    host.append("speaker/Cargo.toml", "loud = { path = '../loud' }");
    host.edit(SPEAKER, "text::WORD", "loud::WORD");
    host.process.until("reloaded `speaker`").await;
    host.edit("loud/src/lib.rs", "HEY", "OI");
    host.process.until("reloaded `speaker`").await;
    assert_eq!(host.ask("voice").await, "OI, please at 300 #7");
    host.finish().await;
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn a_handle_and_an_error_from_the_old_code_still_work() {
    let mut host = Host::start().await;
    host.edit(SPEAKER, "\"hoarse\"", "\"mute\"");
    host.edit(SPEAKER, "volume: u16", "volume: u64");
    host.save(SPEAKER, "hello", "bonjour").await.has("reloaded `speaker`");
    host.save("listener/src/lib.rs", "{}; {complaint}", "{} and {complaint}").await;
    assert_eq!(host.ask("voice").await, "bonjour, please at 300 #7");
    assert_eq!(host.ask("keepsakes").await, "hello, please at 300 and hoarse");
    host.finish().await;
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn a_plugin_that_is_still_loading_holds_up_no_other() {
    let sandbox = Sandbox::new();
    sandbox.append(SQUARE, "#[component] async fn stuck(ctx: &Ctx<Self>) { ctx.leaving().await }");
    sandbox.append(CONFIG, "- name: stuck");
    let mut host = Host::start_in(sandbox).await;
    host.save(SPEAKER, "hello", "bonjour").await.has("reloaded").changes(VOICE_RESTARTS);
    host.finish().await;
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn a_disabled_engine_leaves_the_plugins_running_and_catches_up_later() {
    let mut host = Host::start().await;
    host.edit(CONFIG, "- name: hmr", "- { name: hmr, disabled: true }");
    host.process.until("unloading").await.changes("");
    host.edit(SPEAKER, "hello", "bonjour");
    assert_eq!(host.ask("voice").await, "hello, please at 300 #7");
    let log = host.save(CONFIG, "disabled: true", "disabled: false").await;
    log.has("reloaded `speaker`").changes(VOICE_RESTARTS);
    host.finish().await;
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn a_plugin_can_take_up_tokio_and_tracing_without_a_restart() {
    let mut host = Host::start().await;
    host.append(
        "ruler/Cargo.toml",
        "tokio = { version = '1', features = ['full'] }\ntracing = '0.1'",
    );
    let uses = r#"tokio::fs::metadata(".").await?; tracing::info!("on disk"); let shape ="#;
    host.edit("ruler/src/lib.rs", "let shape =", uses);
    host.outcome().await.has("on disk").has("reloaded `ruler`");
    host.finish().await;
}
