//! Taking samples of the workloads.
//!
//! Each sample is a process of its own, so no subject inherits another's heap or threads. Within a
//! round, the subjects take turns at each workload, so noise falls on all alike.

use std::{
    ffi::OsString,
    io,
    process::Command,
    time::{Duration, Instant},
};

use clap::ValueEnum;
use cordis::Result;
use tokio::runtime::Builder;
use tracing_subscriber::filter::LevelFilter;

use crate::{
    Runner, Subject, Workload,
    report::{Report, Samples},
    workload::COMPARISONS,
};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum Flavor {
    TwoWorkers,
    CurrentThread,
}

/// Samples the workloads in `only`, or all of them if it is empty.
pub(crate) fn measure(subjects: &[Subject], only: &[Workload], rounds: u32) -> Result<Report> {
    let workloads = if only.is_empty() { Workload::value_variants() } else { only };
    let mut report = Report::default();
    for round in 1..=rounds {
        eprintln!("round {round} of {rounds}");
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
    report.compare(COMPARISONS.map(|(over, under)| (over.title(), under.title())));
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
pub(crate) fn sample(subject: &Subject, workload: Workload, flavor: Flavor) -> Result<Option<f64>> {
    let Runner::Rust(run) = subject.runner else {
        return Err("that subject is another program".into());
    };
    if workload.is_traced() {
        // This process takes no other sample, so the subscriber can be global, as in a program.
        tracing_subscriber::fmt().with_max_level(LevelFilter::INFO).with_writer(io::sink).init();
    }
    let runtime = match flavor {
        Flavor::TwoWorkers => {
            Builder::new_multi_thread().worker_threads(2).enable_time().build()?
        }
        Flavor::CurrentThread => Builder::new_current_thread().enable_time().build()?,
    };
    let take = move || {
        runtime.block_on(run(workload))?;
        let mut figures = Samples::default();
        let began = Instant::now();
        while began.elapsed() < Duration::from_millis(250) {
            figures.push(runtime.block_on(run(workload))?);
        }
        Some(figures.median())
    };
    on_large_stack(take)
}

/// Runs `work` with 1 GB of stack: a peer recurses along a chain, and a waterfall nests its listeners.
pub(crate) fn on_large_stack<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T> {
    let thread = std::thread::Builder::new().stack_size(1 << 30).spawn(work)?;
    Ok(thread.join().map_err(|_| "the workload panicked")?)
}
