//! How the time of each operation that a user can repeat grows from n to 10n.
//!
//! A ratio near 10 is linear, and one near 100 is quadratic. No peer takes part.

mod broker;
mod cases;
mod effects;
mod events;
mod fibers;
mod inspection;
mod realms;
mod registry;
mod supervision;
mod tasks;

use cordis::{EffectHandle, prelude::*};
use serde_json::{Value, json};
use tokio::runtime::Builder;

use self::cases::{CASES, Case};
use crate::{
    counters::reset,
    report::{Samples, markdown},
    sample::on_large_stack,
};

/// The times of each case that was run.
pub(crate) struct Growth(Vec<Row>);

struct Row {
    case: &'static Case,
    n: u64,
    at_n: Samples,
    at_10n: Samples,
}

/// Times the cases whose title contains `filter`. A `size` replaces the n of each.
pub(crate) fn measure(filter: &str, size: Option<u64>, rounds: u32) -> Result<Growth> {
    let mut rows = Vec::new();
    for case in CASES {
        if case.title.to_lowercase().contains(&filter.to_lowercase()) {
            let n = size.unwrap_or(case.n);
            rows.push(Row { case, n, at_n: Samples::default(), at_10n: Samples::default() });
        }
    }
    if rows.is_empty() {
        return Err(format!("no row's title contains \"{filter}\"").into());
    }
    let runtime = Builder::new_current_thread().enable_time().build()?;
    on_large_stack(move || runtime.block_on(take_turns(rows, rounds)))?
}

async fn take_turns(mut rows: Vec<Row>, rounds: u32) -> Result<Growth> {
    for round in 1..=rounds {
        eprintln!("round {round} of {rounds}");
        for row in &mut rows {
            // The first run only warms up.
            run(row.case, row.n).await?;
            row.at_n.push(run(row.case, row.n).await?);
            row.at_10n.push(run(row.case, 10 * row.n).await?);
        }
    }
    Ok(Growth(rows))
}

/// The nanoseconds of one run, in a root of its own.
async fn run(case: &Case, n: u64) -> Result<f64> {
    let root = Root::new();
    let time = (case.run)(&root, n)
        .await
        .map_err(|error| format!("\"{}\" failed at {n}: {error:#}", case.title))?;
    root.shutdown().await?;
    reset();
    Ok(time.as_nanos() as f64)
}

/// Undoes the effects one by one, in the order given.
async fn dispose_each(effects: Vec<EffectHandle>) -> Result<()> {
    for effect in effects {
        assert!(effect.is_live());
        effect.dispose().await?;
    }
    Ok(())
}

impl Row {
    fn ratio(&self) -> f64 {
        self.at_10n.median() / self.at_n.median()
    }
}

impl Growth {
    pub(crate) fn table(&self) -> String {
        let heading = ["Growth", "n", "Time at n", "Time at 10n", "Ratio"];
        let mut lines = vec![heading.map(String::from).to_vec()];
        for row in &self.0 {
            lines.push(vec![
                row.case.title.to_owned(),
                row.n.to_string(),
                row.at_n.cell("ns"),
                row.at_10n.cell("ns"),
                format!("{:.1}x", row.ratio()),
            ]);
        }
        markdown(lines).trim_end().to_owned()
    }

    pub(crate) fn json(&self) -> String {
        let rows = self.0.iter().map(|row| {
            json!({
                "operation": row.case.title,
                "n": row.n,
                "unit": "ns",
                "at_n": row.at_n.median(),
                "at_10n": row.at_10n.median(),
                "ratio": row.ratio(),
            })
        });
        format!("{:#}", Value::from_iter(rows))
    }
}
