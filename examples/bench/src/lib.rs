//! Measures Cordis beside other implementations.

mod calls;
mod compile;
pub mod counters;
mod growth;
mod http;
mod ours;
mod reload;
mod report;
mod sample;
mod workload;

use std::{ffi::OsString, pin::Pin};

use clap::{Parser, ValueEnum};
use cordis::Result;

use self::sample::{Flavor, sample};
pub use self::workload::{
    CHAIN, EMITS, MANY, Workload, from_two_threads, nanos_each, repeats, yield_once,
};

/// One implementation.
pub struct Subject {
    /// Its column's heading.
    pub name: &'static str,
    /// How to run it.
    pub runner: Runner,
}

/// Runs a workload once, and gives its figure or `None` if the workload does not apply.
pub enum Runner {
    /// In this program, on tokio.
    Rust(fn(Workload) -> Figure),
    /// A command that takes the workload's name, and prints the figure or nothing.
    Program(Vec<OsString>),
}

type Figure = Pin<Box<dyn Future<Output = Option<f64>>>>;

#[derive(Parser)]
#[command(about = "Measures Cordis beside other implementations.")]
struct Arguments {
    /// Print JSON instead of tables
    #[arg(long)]
    json: bool,
    /// Samples of each figure
    #[arg(long, default_value_t = 7, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,
    /// Run only this workload (repeatable)
    #[arg(long, value_enum)]
    only: Vec<Workload>,
    /// Leave out the TypeScript original, which takes most of the time
    #[arg(long)]
    no_typescript: bool,
    /// Measure compile times instead
    #[arg(long, conflicts_with = "only")]
    compile: bool,
    /// Measure hot reload of the bot instead
    #[arg(long, conflicts_with_all = ["only", "compile"])]
    reload: bool,
    /// Measure brokered and remote calls instead; needs `nats-server`
    #[arg(long, conflicts_with_all = ["only", "compile", "reload"])]
    calls: bool,
    /// Measure the web server beside bare axum instead
    #[arg(long, conflicts_with_all = ["only", "compile", "reload", "calls"])]
    http: bool,
    /// Time our operations at n and at 10n instead; with TEXT, only rows whose title contains it
    #[arg(long, value_name = "TEXT", num_args = 0..=1, default_missing_value = "")]
    #[arg(conflicts_with_all = ["only", "compile", "reload", "calls", "http"])]
    growth: Option<String>,
    /// Use this n in every row of `--growth`
    #[arg(long, value_name = "N", requires = "growth")]
    #[arg(value_parser = clap::value_parser!(u64).range(1..))]
    size: Option<u64>,
    /// Take one sample in this process: SUBJECT WORKLOAD RUNTIME. For profilers too
    #[arg(long, num_args = 3)]
    sample: Vec<String>,
}

/// The whole command line, with `peers` beside us.
///
/// `typescript` may have to install the original, so it is called only if that will be measured.
pub fn main(peers: Vec<Subject>, typescript: fn() -> Option<Subject>) -> Result<()> {
    let arguments = Arguments::parse();
    let ours =
        Subject { name: "cordis", runner: Runner::Rust(|workload| Box::pin(ours::run(workload))) };
    let mut subjects: Vec<_> = [ours].into_iter().chain(peers).collect();
    if let [subject, workload, flavor] = &arguments.sample[..] {
        let subject = subjects.iter().find(|it| it.name == subject).ok_or("no such subject")?;
        let figure =
            sample(subject, Workload::from_str(workload, true)?, Flavor::from_str(flavor, true)?)?;
        figure.inspect(|figure| println!("{figure}"));
        return Ok(());
    }
    if let Some(filter) = &arguments.growth {
        let growth = growth::measure(filter, arguments.size, arguments.rounds)?;
        println!("{}", if arguments.json { growth.json() } else { growth.table() });
        return Ok(());
    }
    let report = match arguments {
        Arguments { compile: true, rounds, .. } => compile::measure(rounds)?,
        Arguments { reload: true, rounds, .. } => reload::measure(rounds)?,
        Arguments { calls: true, rounds, .. } => calls::measure(rounds)?,
        Arguments { http: true, rounds, .. } => http::measure(rounds)?,
        _ => {
            if !arguments.no_typescript {
                subjects.extend(typescript());
            }
            sample::measure(&subjects, &arguments.only, arguments.rounds)?
        }
    };
    println!("{}", if arguments.json { report.json() } else { report.tables() });
    Ok(())
}
