//! Measures Cordis beside other implementations.
//!
//! Each sample is a process of its own, so no subject inherits another's heap or threads. Within a
//! round, the subjects take turns at each workload, so noise falls on all alike.

mod calls;
mod compile;
pub mod counters;
mod loader;
mod ours;
mod reload;
mod report;
mod workload;

use std::{
    ffi::OsString,
    pin::Pin,
    process::Command,
    time::{Duration, Instant},
};

use clap::{Parser, ValueEnum};
use cordis::Result;
use tokio::runtime::Builder;

use self::report::{Report, Samples};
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
    /// Measure compile times instead
    #[arg(long, conflicts_with = "only")]
    compile: bool,
    /// Measure hot reload of the bot instead
    #[arg(long, conflicts_with_all = ["only", "compile"])]
    reload: bool,
    /// Measure brokered and remote calls instead; needs `nats-server`
    #[arg(long, conflicts_with_all = ["only", "compile", "reload"])]
    calls: bool,
    /// Take one sample in this process: SUBJECT WORKLOAD RUNTIME. For profilers too
    #[arg(long, num_args = 3)]
    sample: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Flavor {
    TwoWorkers,
    CurrentThread,
}

/// The whole command line, with `peers` beside us.
pub fn main(peers: Vec<Subject>) -> Result<()> {
    let arguments = Arguments::parse();
    let ours =
        Subject { name: "cordis", runner: Runner::Rust(|workload| Box::pin(ours::run(workload))) };
    let subjects: Vec<_> = [ours].into_iter().chain(peers).collect();
    if let [subject, workload, flavor] = &arguments.sample[..] {
        let subject = subjects.iter().find(|it| it.name == subject).ok_or("no such subject")?;
        let figure =
            sample(subject, Workload::from_str(workload, true)?, Flavor::from_str(flavor, true)?)?;
        figure.inspect(|figure| println!("{figure}"));
        return Ok(());
    }
    let report = match arguments {
        Arguments { compile: true, rounds, .. } => compile::measure(rounds)?,
        Arguments { reload: true, rounds, .. } => reload::measure(rounds)?,
        Arguments { calls: true, rounds, .. } => calls::measure(rounds)?,
        _ => measure(&subjects, &arguments)?,
    };
    println!("{}", if arguments.json { report.json() } else { report.tables() });
    Ok(())
}

fn measure(subjects: &[Subject], arguments: &Arguments) -> Result<Report> {
    let workloads =
        if arguments.only.is_empty() { Workload::value_variants() } else { &arguments.only };
    let mut report = Report::default();
    for round in 1..=arguments.rounds {
        eprintln!("round {round} of {}", arguments.rounds);
        for (workload, subject) in
            workloads.iter().flat_map(|it| subjects.iter().map(move |subject| (*it, subject)))
        {
            let threaded = sample_apart(subject, workload, Flavor::TwoWorkers)?;
            let single = match subject.runner {
                Runner::Rust(_) => sample_apart(subject, workload, Flavor::CurrentThread)?,
                Runner::Program(_) => threaded,
            };
            for (table, figure) in [("Two workers", threaded), ("Current thread", single)] {
                figure.inspect(|figure| {
                    report.add(table, workload.title(), workload.unit(), subject.name, *figure)
                });
            }
        }
    }
    report.compare(workload::COMPARISONS.map(|(over, under)| (over.title(), under.title())));
    Ok(report)
}

fn sample_apart(subject: &Subject, workload: Workload, flavor: Flavor) -> Result<Option<f64>> {
    let command_line = match &subject.runner {
        Runner::Program(program) => [program.clone(), vec![name_of(workload)]].concat(),
        Runner::Rust(_) => {
            let program = std::env::current_exe()?.into();
            vec![
                program,
                "--sample".into(),
                subject.name.into(),
                name_of(workload),
                name_of(flavor),
            ]
        }
    };
    let output = Command::new(&command_line[0]).args(&command_line[1..]).output()?;
    if !output.status.success() {
        let error = String::from_utf8_lossy(&output.stderr);
        return Err(format!("{} failed at \"{}\": {error}", subject.name, workload.title()).into());
    }
    let figure = String::from_utf8(output.stdout)?;
    Ok(figure.lines().next().map(str::parse).transpose()?)
}

fn name_of(value: impl ValueEnum) -> OsString {
    value.to_possible_value().map(|value| value.get_name().into()).unwrap_or_default()
}

/// The median of a quarter of a second of runs, after one to warm up.
fn sample(subject: &Subject, workload: Workload, flavor: Flavor) -> Result<Option<f64>> {
    let Runner::Rust(run) = subject.runner else {
        return Err("that subject is another program".into());
    };
    let runtime = match flavor {
        Flavor::TwoWorkers => {
            Builder::new_multi_thread().worker_threads(2).enable_time().build()?
        }
        Flavor::CurrentThread => Builder::new_current_thread().enable_time().build()?,
    };
    let take = move || {
        runtime.block_on(run(workload))?;
        let (began, mut figures) = (Instant::now(), Samples::default());
        while began.elapsed() < Duration::from_millis(250) {
            figures.push(runtime.block_on(run(workload))?);
        }
        Some(figures.median())
    };
    // A peer recurses along a chain.
    let thread = std::thread::Builder::new().stack_size(1 << 30).spawn(take)?;
    Ok(thread.join().map_err(|_| "the workload panicked")?)
}
