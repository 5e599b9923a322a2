//! What Cordis costs at compile time, measured on generated crates.

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
    time::Instant,
};

use cordis::Result;

use crate::{nanos_each, report::Report};

const SMALL: &str = "Check an app of 100";
const LARGE: &str = "Check an app of 1,000";
const COMPONENTS: &str = "Check 300 components, each with its service";
const SERDE: &str = "Check serde's two derives on 300 structs";
const OURS: &str = "Clean build of the smallest program";
const TOKIO: &str = "The same on tokio alone";

/// These two rows are quick to measure, and their ratio is too noisy with one sample a round.
const PAIRS_PER_ROUND: usize = 5;

pub(crate) fn measure(rounds: u32) -> Result<Report> {
    let repository = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let scratch = Scratch { folder: repository.join("target/compile-times"), repository };
    let smallest = fs::read_to_string(scratch.repository.join("examples/lessons/component.rs"))?;
    let on_tokio = "#[tokio::main] async fn main() { println!(\"hello, world\"); }";

    let mut report = Report::default();
    let mut add = |title, nanos| report.add("Compile time", title, "ns", "cordis", nanos);
    for round in 1..=rounds {
        eprintln!("round {round} of {rounds}");
        add(TOKIO, scratch.clean_build(on_tokio, false)?);
        add(OURS, scratch.clean_build(&smallest, true)?);
        // The first check also builds the dependencies.
        scratch.cargo("check", &app(1), true)?;
        let (small, large) =
            (scratch.cargo("check", &app(100), true)?, scratch.cargo("check", &app(1000), true)?);
        scratch.with_serde(&serde_structs(1))?;
        for _ in 0..PAIRS_PER_ROUND {
            add(COMPONENTS, scratch.cargo("check", &components(300), true)?);
            add(SERDE, scratch.with_serde(&serde_structs(300))?);
        }
        add(SMALL, small);
        add(LARGE, large);
        add("Check one more component and its service", (large - small) / 900.0);
    }
    report.compare([(COMPONENTS, SERDE), (LARGE, SMALL), (OURS, TOKIO)]);
    Ok(report)
}

/// A chain of components that each inject a service, defer an inverse and provide a service.
fn components(count: usize) -> String {
    let component = |index: usize| {
        let previous = index - 1;
        format!(
            "#[service] pub struct S{index}(u8);
             #[component] #[inject(previous: S{previous})] #[provide(S{index})]
             async fn c{index}(ctx: &Ctx<Self>) -> S{index} {{
                 defer!(assert_eq!(ctx.previous().0, 0));
                 S{index}(0)
             }}\n"
        )
    };
    let components: String = (1..=count).map(component).collect();
    format!(
        "#![allow(dead_code)] use cordis::prelude::*; #[service] pub struct S0(u8);
         {components} fn main() {{}}"
    )
}

fn app(count: usize) -> String {
    let members: String = (1..=count).map(|index| format!("c{index}, ")).collect();
    format!("{} app! {{ struct App {{ extern S0, {members} }} }}", components(count))
}

fn serde_structs(count: usize) -> String {
    let derives = "#[derive(serde::Serialize, serde::Deserialize)]";
    let structure =
        |index| format!("{derives} pub struct S{index} {{ id: u64, name: String, on: bool }}\n");
    format!("#![allow(dead_code)] {} fn main() {{}}", String::from_iter((0..count).map(structure)))
}

struct Scratch {
    repository: PathBuf,
    folder: PathBuf,
}

impl Scratch {
    fn clean_build(&self, source: &str, with_cordis: bool) -> Result<f64> {
        if self.folder.exists() {
            fs::remove_dir_all(&self.folder)?;
        }
        self.cargo("build", source, with_cordis)
    }

    fn with_serde(&self, source: &str) -> Result<f64> {
        self.time("check", source, "serde = { version = '1', features = ['derive'] }")
    }

    fn cargo(&self, command: &str, source: &str, with_cordis: bool) -> Result<f64> {
        let cordis = format!("cordis = {{ path = {:?} }}", self.repository.join("cordis"));
        self.time(command, source, if with_cordis { &cordis } else { "" })
    }

    /// Times one command on a crate with this source, in Cargo's default profile.
    fn time(&self, command: &str, source: &str, dependency: &str) -> Result<f64> {
        let manifest = format!(
            "[package]\nname = 'measured'\nedition = '2024'\n[workspace]\n[dependencies]\n\
             tokio = {{ version = '1', features = ['macros', 'rt-multi-thread'] }}\n{dependency}"
        );
        fs::create_dir_all(self.folder.join("src"))?;
        fs::write(self.folder.join("Cargo.toml"), manifest)?;
        fs::write(self.folder.join("src/main.rs"), source)?;
        fs::copy(self.repository.join("Cargo.lock"), self.folder.join("Cargo.lock"))?;

        let (mut cargo, began) = (Command::new(env!("CARGO")), Instant::now());
        cargo.args([command, "--offline", "--quiet"]).current_dir(&self.folder);
        // Incremental compilation would reuse the smaller app for the larger.
        cargo.env("CARGO_INCREMENTAL", "0").env_remove("CARGO_TARGET_DIR");
        if cargo.status()?.success() {
            Ok(nanos_each(began, 1))
        } else {
            Err("cargo failed".into())
        }
    }
}
