//! Each missing line of set-up is named.

use crate::{
    host::{Host, Log, RUN},
    sandbox::*,
};

const CRATE_TYPE: &str = "crate-type = [\"rlib\", \"cdylib\"]";
const CHECK: &str = "run --profile hmr --features hmr -- check host/cordis.yml";

async fn output(sandbox: &Sandbox, arguments: &str) -> (bool, Log) {
    let output = sandbox.cargo(arguments).env("SPEAKER_PORT", "0").output().await.unwrap();
    let text = String::from_utf8([output.stderr, output.stdout].concat()).unwrap();
    (output.status.success(), Log(text))
}

async fn failure(sandbox: &Sandbox, arguments: &str) -> Log {
    let (succeeded, log) = output(sandbox, arguments).await;
    assert!(!succeeded, "{log:?}");
    log
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn the_other_commands_see_the_plugins() {
    let sandbox = Sandbox::new();
    let (passed, log) = output(&sandbox, CHECK).await;
    assert!(passed, "{log:?}");
    let (_, log) = output(&sandbox, "run --profile hmr --features hmr -- components").await;
    log.has("\nspeaker\n").has("\nhmr\n");
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn a_missing_profile_is_named() {
    let sandbox = Sandbox::new();
    sandbox.cargo("build --profile hmr --features hmr").output().await.unwrap();
    // The same program in another folder spares the test a whole build.
    let (built, elsewhere) = (sandbox.target().join("hmr"), sandbox.target().join("elsewhere"));
    std::fs::create_dir_all(&elsewhere).unwrap();
    std::fs::copy(built.join("host"), elsewhere.join("host")).unwrap();
    sandbox.write(
        "run-elsewhere",
        &format!("shift; exec '{}' \"$@\"", elsewhere.join("host").display()),
    );
    let runner = "--config target.'cfg(all())'.runner=['sh','run-elsewhere']";
    let log = failure(&sandbox, &format!("{runner} {RUN}")).await;
    log.has("hot reload needs the profile `hmr`").has("`[profile.hmr]` with `inherits = \"dev\"`");
    log.has("cargo run -p host --bin host --profile hmr --features hmr");
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn a_missing_feature_is_named() {
    let sandbox = Sandbox::new();
    sandbox.edit("host/Cargo.toml", "hmr = [\"cordis/hmr\"]", "");
    let log = failure(&sandbox, &RUN.replace("features hmr", "features cordis/hmr")).await;
    log.has("add `hmr = [\"cordis/hmr\"]` under `[features]`");
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn a_missing_crate_type_is_named() {
    let sandbox = Sandbox::new();
    sandbox.edit("ruler/Cargo.toml", CRATE_TYPE, "");
    failure(&sandbox, CHECK).await.has(&format!("if it is in `ruler`, put `{CRATE_TYPE}`"));
    for plugin in ["gateway", "listener", "speaker", "square"] {
        sandbox.edit(&format!("{plugin}/Cargo.toml"), CRATE_TYPE, "");
    }
    failure(&sandbox, RUN)
        .await
        .has("there is no plugin to reload")
        .has(CRATE_TYPE)
        .has("in `gateway`, `listener`");
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn a_missing_entry_is_named() {
    let sandbox = Sandbox::new();
    sandbox.edit(CONFIG, "- name: hmr\n", "");
    failure(&sandbox, CHECK).await.has("only if the file has an entry `name: hmr`");
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn a_plugin_that_the_host_links_is_named() {
    let sandbox = Sandbox::new();
    sandbox.append("host/src/main.rs", "use ruler as _;");
    failure(&sandbox, RUN).await.has("`#[cfg(not(feature = \"hmr\"))] use ruler as _;`");
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn a_plugin_without_a_component_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("ruler/src/lib.rs", "pub struct Inches(pub u32);");
    failure(&sandbox, RUN).await.has("the plugin `ruler` has no component");
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn a_program_that_was_built_with_other_features_is_refused() {
    let log =
        failure(&Sandbox::new(), &RUN.replace("features hmr", "features hmr,desk/stamped")).await;
    log.has("restart needed: `host` is not what cargo builds now").has("any other features");
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn an_allocator_in_the_host_is_a_compile_error() {
    let sandbox = Sandbox::new();
    let allocator = "#[global_allocator] static OWN: std::alloc::System = std::alloc::System;";
    sandbox.append("host/src/main.rs", allocator);
    failure(&sandbox, RUN).await.has("conflicts with global allocator in: cordis_dylib");
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn building_the_whole_workspace_spoils_nothing() {
    let sandbox = Sandbox::new();
    let (built, log) =
        output(&sandbox, "build --workspace --profile hmr --features host/hmr").await;
    assert!(built, "{log:?}");
    let mut host = Host::start_in(sandbox).await;
    host.save(SPEAKER, "hello", "bonjour").await.has("reloaded `speaker`");
    host.finish().await;
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn a_host_may_have_a_library_and_a_build_script() {
    let sandbox = Sandbox::new();
    sandbox.write("host/build.rs", "fn main() {}");
    sandbox.write("host/src/lib.rs", "pub use desk::Desk;");
    sandbox.edit("host/src/main.rs", "desk::Desk", "host::Desk");
    let mut host = Host::start_in(sandbox).await;
    host.save(SPEAKER, "hello", "bonjour").await.has("reloaded `speaker`");
    host.save("host/src/lib.rs", ";", "; pub struct Chair;").await.has("restart needed: `host`");
    host.finish().await;
}
