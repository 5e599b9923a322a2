//! The benchmark with its peers. `cargo compare` runs it.

mod v0_11;
mod v0_6;

use std::{path::Path, process::Command};

use cordis_bench::{Runner, Subject};

fn main() -> Result<(), impl std::fmt::Debug> {
    let peers = vec![
        Subject { name: "cordis-rs 0.11.1", runner: Runner::Rust(|it| Box::pin(v0_11::run(it))) },
        Subject { name: "cordis-rs 0.6.2", runner: Runner::Rust(|it| Box::pin(v0_6::run(it))) },
    ];
    cordis_bench::main(peers, typescript)
}

fn typescript() -> Option<Subject> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("typescript");
    let succeeds = |program, arguments: &[&str]| {
        let output = Command::new(program).args(arguments).current_dir(&folder).output();
        output.is_ok_and(|output| output.status.success())
    };
    let installed =
        || folder.join("node_modules").exists() || succeeds("npm", &["ci", "--ignore-scripts"]);
    if !(succeeds("node", &["--version"]) && installed()) {
        eprintln!("leaving out the TypeScript original: it needs `node` and `npm ci`");
        return None;
    }
    let program = vec!["node".into(), "--expose-gc".into(), folder.join("bench.mjs").into()];
    Some(Subject { name: "TypeScript 4.0.0-rc.10", runner: Runner::Program(program) })
}
