//! Checks generated crates of 1,000 components, with the compiler's default limits.

use std::{env, fmt::Write, fs, path::Path, process::Command};

const COUNT: usize = 1000;

/// What `cargo check` says about a crate with this source, and whether it passed.
fn check(name: &str, source: &str) -> (bool, String) {
    let workspace = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let scratch = Path::new(env!("CARGO_TARGET_TMPDIR")).join("scale");
    let folder = scratch.join(name);
    let manifest = format!(
        "[package]\nname = {name:?}\nedition = '2024'\n[lib]\npath = 'lib.rs'\n[workspace]\n\
         [dependencies]\ncordis = {{ path = {:?} }}\n",
        workspace.join("cordis")
    );
    fs::create_dir_all(&folder).unwrap();
    fs::write(folder.join("Cargo.toml"), manifest).unwrap();
    fs::write(
        folder.join("lib.rs"),
        format!("#![deny(warnings)]\nuse cordis::prelude::*;\n{source}"),
    )
    .unwrap();
    fs::copy(workspace.join("Cargo.lock"), folder.join("Cargo.lock")).unwrap();

    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["check", "--offline", "--quiet", "--color=never"]).current_dir(folder);
    cargo.env("CARGO_TARGET_DIR", scratch.join("target")).env("CARGO_INCREMENTAL", "0");
    let output = cargo.output().unwrap();
    (output.status.success(), String::from_utf8_lossy(&output.stderr).into_owned())
}

/// Each component needs the next, and every other one is a struct. The last needs `closed_at`.
fn chain(closed_at: Option<usize>) -> String {
    let (mut source, mut members) = (String::new(), Vec::new());
    for index in 0..COUNT {
        let next = if index + 1 < COUNT { Some(index + 1) } else { closed_at };
        let inject = next.map(|next| format!("#[inject(next: S{next})]")).unwrap_or_default();
        let (member, item) = match index % 2 {
            0 => (format!("S{index}"), format!("#[provide(Self)] pub struct S{index};")),
            _ => (
                format!("c{index}"),
                format!(
                    "#[provide(S{index})] pub async fn c{index}() -> S{index} {{ S{index} }} #[service] pub struct S{index};"
                ),
            ),
        };
        writeln!(source, "#[component] {inject} {item}").unwrap();
        members.push(member);
    }
    format!("{source}app! {{ pub struct Big {{\n{}\n}} }}", members.join(",\n"))
}

#[test]
fn an_app_of_a_thousand_components_compiles() {
    assert_eq!(check("sound", &chain(None)), (true, String::new()));
}

#[test]
fn a_cycle_hidden_among_a_thousand_components_is_reported_once_with_every_edge() {
    let (passed, stderr) = check("cyclic", &chain(Some(400)));
    assert!(!passed);
    assert_eq!(stderr.matches("error[").count(), 1, "{stderr}");
    assert_eq!(stderr.matches(", provided by `").count(), COUNT - 400, "{stderr}");
    assert!(
        stderr.contains("`c999` injects `S400` at lib.rs:1002, provided by `S400`"),
        "{stderr}"
    );
}
