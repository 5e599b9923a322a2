//! Only that the benchmark runs. Its workloads check their own counters, and no figure is judged.

use std::process::Command;

use serde_json::Value;

fn one_round(arguments: &[&str]) -> Vec<Value> {
    let mut bench = Command::new(env!("CARGO_BIN_EXE_cordis-bench"));
    let output = bench.args(["--rounds", "1", "--json"]).args(arguments).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
fn every_workload_of_ours_gives_a_figure_on_both_runtimes() {
    let tables = one_round(&[]);
    let workloads = <cordis_bench::Workload as clap::ValueEnum>::value_variants().len();
    let figures = tables.iter().flat_map(|table| table["rows"].as_array().unwrap());
    assert_eq!(figures.filter(|row| row["subjects"][0]["median"].is_f64()).count(), 2 * workloads);
}

#[test]
fn every_row_of_growth_gives_a_time_at_both_sizes() {
    let rows = one_round(&["--growth", "--size", "5"]);
    assert!(!rows.is_empty());
    for row in rows {
        assert_eq!(row["n"], 5);
        assert!(row["at_n"].is_f64() && row["at_10n"].is_f64(), "{row}");
    }
}

#[test]
fn the_web_server_is_measured_beside_bare_axum() {
    assert!(one_round(&["--http"])[0]["ratios"][0]["ratio"].is_f64());
}
