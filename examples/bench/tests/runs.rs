//! Only that the benchmark runs. Its workloads check their own counters, and no figure is judged.

#[test]
fn every_workload_of_ours_gives_a_figure_on_both_runtimes() {
    let mut bench = std::process::Command::new(env!("CARGO_BIN_EXE_cordis-bench"));
    let output = bench.args(["--rounds", "1", "--json"]).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));

    let tables: Vec<serde_json::Value> = serde_json::from_slice(&output.stdout).unwrap();
    let workloads = <cordis_bench::Workload as clap::ValueEnum>::value_variants().len();
    let figures = tables.iter().flat_map(|table| table["rows"].as_array().unwrap());
    assert_eq!(figures.filter(|row| row["subjects"][0]["median"].is_f64()).count(), 2 * workloads);
}
