//! What happens to the process after the command has returned.

use crate::host::{Host, ONE_THREAD, SHORT};

const ENDLESS_WORK: &str = "{name: stray_work, config: 1000000}";
const RUN_WITH: (&str, &str) = ("CALL", "run_with");

#[tokio::test]
async fn blocking_work_that_holds_the_runtime_ends_at_the_limit_with_the_returned_code() {
    let mut host = Host::start(ENDLESS_WORK, &[SHORT]);
    host.expect("started").await;
    host.edit("{name: store}, {name: exit, config: 9}");
    host.exit().await.assert(9, &["store closed", "ending the process at the limit"]);
}

#[tokio::test]
async fn a_host_that_hangs_ends_at_the_limit() {
    let host = Host::start("{name: store}", &[SHORT, ("AFTER", "hang")]);
    host.stop_after("store open").await.assert(0, &["the host hangs", "ending the process"]);
}

#[tokio::test]
async fn a_host_that_hangs_ends_on_a_second_signal() {
    let mut host = Host::start("{name: store}, {name: exit, config: 9}", &[("AFTER", "hang")]);
    host.expect("the host hangs").await;
    host.insist().await.assert(9, &["ending the process after a second signal"]);
}

#[tokio::test]
async fn a_host_has_the_rest_of_the_limit_for_its_own_work() {
    let host = Host::start("{name: store}", &[("AFTER", "work")]);
    host.stop_after("store open").await.assert(0, &["the host has finished"]);
}

#[tokio::test]
async fn a_host_outlives_the_limit_after_run_with() {
    let host = Host::start("{name: store}", &[SHORT, RUN_WITH, ("AFTER", "outlive")]);
    host.stop_after("store open").await.assert(0, &["the host has finished"]);
}

#[tokio::test]
async fn run_with_returns_on_a_second_signal_and_leaves_the_host_alone() {
    let entries = "{name: store}, {name: stuck_inverse}";
    let mut host = Host::start(entries, &[RUN_WITH, ("AFTER", "work")]);
    host.expect("started").await;
    host.insist().await.assert(1, &["after a second signal", "the host has finished"]);
}

#[tokio::test]
async fn a_host_outlives_the_limit_after_a_failed_start() {
    let host = Host::start("", &[SHORT, ("SETUP", "fail"), ("AFTER", "work")]);
    host.exit().await.assert(1, &["the host has finished"]);
}

#[tokio::test]
async fn after_a_failed_start_the_limit_begins_with_a_signal_or_the_end_of_the_runtime() {
    let host = Host::start("", &[SHORT, ("SETUP", "fail"), ("AFTER", "hang")]);
    host.stop_after("the host hangs").await.assert(1, &["ending the process"]);

    let entries = format!("{ENDLESS_WORK}, {{name: store}}, {{name: broken}}");
    let host = Host::start_with("--strict", &entries, &[SHORT]);
    host.exit().await.assert(1, &["ending the process"]);
}

#[tokio::test]
async fn running_again_lifts_the_earlier_limit() {
    let mut host = Host::start("{name: store}", &[SHORT, ("CALL", "twice")]);
    host.expect("store open").await;
    host.signal(rustix::process::Signal::TERM);
    host.expect("store open").await;
    host.edit("{name: store}, {name: stray_work, config: 1500}");
    host.stop_after("the stray work is done").await.assert(0, &["once more", "store closed"]);
}

#[tokio::test]
async fn a_read_of_stdin_does_not_hold_up_the_exit() {
    // Only on Linux is the read ended before the limit.
    let arguments = if cfg!(target_os = "linux") { "" } else { "--shutdown-limit 1s" };
    for variables in [&[][..], &[ONE_THREAD]] {
        let host = Host::start_with(arguments, "{name: stdin_reader}", variables);
        host.stop_after("reading").await.assert(0, &[]).assert_lacks("ERROR");
    }
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn ending_a_read_of_stdin_cuts_nothing_else_short() {
    let entries = "{name: stdin_reader}, {name: stray_work, config: 1000}";
    let mut host = Host::start(entries, &[("AFTER", "outlive")]);
    host.expect("started").await;
    let exit = host.stop_after("reading").await;
    exit.assert(0, &["the stray work is done", "the host has finished"]);
}
