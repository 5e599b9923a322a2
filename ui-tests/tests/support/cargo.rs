//! Runs `cargo check` on generated crates, with the compiler's default limits.

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};

pub(crate) struct Scratch(pub(crate) PathBuf);

impl Scratch {
    /// A library without source yet. `dependencies` may start a path with `$WORKSPACE`.
    pub(crate) fn new(name: &str, dependencies: &str) -> Self {
        let mut around = Path::new(env!("CARGO_MANIFEST_DIR")).ancestors();
        let workspace = around.find(|folder| folder.join("Cargo.lock").exists()).unwrap();
        let scratch = Self(Path::new(env!("CARGO_TARGET_TMPDIR")).join("checked").join(name));
        let dependencies = dependencies.replace("$WORKSPACE", workspace.to_str().unwrap());
        let package = format!("[package]\nname = {name:?}\nedition = '2024'");
        let rest = format!("[lib]\npath = 'lib.rs'\n[workspace]\n[dependencies]\n{dependencies}");
        fs::create_dir_all(&scratch.0).unwrap();
        scratch.write("Cargo.toml", &format!("{package}\n{rest}"));
        fs::copy(workspace.join("Cargo.lock"), scratch.0.join("Cargo.lock")).unwrap();
        scratch
    }

    pub(crate) fn write(&self, file: &str, text: &str) {
        fs::write(self.0.join(file), text).unwrap();
    }

    /// Whether it passed, and what the compiler said.
    pub(crate) fn check(&self) -> (bool, String) {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(["check", "--offline", "--quiet", "--color=never"]).current_dir(&self.0);
        cargo.env("CARGO_TARGET_DIR", self.0.with_file_name("target"));
        let output = cargo.env("CARGO_INCREMENTAL", "0").output().unwrap();
        (output.status.success(), String::from_utf8_lossy(&output.stderr).into_owned())
    }
}
