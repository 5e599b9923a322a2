//! The hook between the request to stop and the unloading.

use crate::host::{Host, ONE_THREAD};

const REPORT: (&str, &str) = ("HOOK", "report");

#[tokio::test]
async fn it_runs_before_the_unloading_with_readiness_off() {
    let exit = Host::start("{name: store}", &[REPORT, ONE_THREAD]).stop_after("store open").await;
    exit.assert(0, &["hook: ready false, 0 inactive", "store closed"]);
}

#[tokio::test]
async fn it_runs_when_a_component_asks_for_the_exit() {
    let exit = Host::start("{name: store}, {name: exit, config: 5}", &[REPORT]).exit().await;
    exit.assert(5, &["hook: ready false", "store closed"]);
}

#[tokio::test]
async fn it_is_skipped_after_a_failed_start_and_when_the_root_is_shutting_down() {
    let exit = Host::start("", &[REPORT, ("SETUP", "fail")]).exit().await;
    exit.assert(1, &[]).assert_lacks("hook");
    let exit = Host::start("{name: store}, {name: shutdown}", &[REPORT]).exit().await;
    exit.assert(0, &[]).assert_lacks("hook");
}

#[tokio::test]
async fn its_error_panic_or_hang_does_not_stop_the_unloading() {
    let cases = [
        ("fail", "no balancer"),
        ("panic", "it panicked"),
        ("hang", "half of the shutdown limit"),
        ("block", "half of the shutdown limit"),
    ];
    let exits = cases.map(|(hook, error)| {
        let variables = [("HOOK", hook), ("LIMIT_MS", "3000"), ONE_THREAD];
        (tokio::spawn(Host::start("{name: store}", &variables).stop_after("store open")), error)
    });
    for (exit, error) in exits {
        let exit = exit.await.unwrap();
        exit.assert(1, &[error, "store closed"]).assert_lacks("ending the process");
    }
}
