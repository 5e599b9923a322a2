//! The process ends, whatever is stuck or blocks.

use std::time::{Duration, Instant};

use crate::host::{Host, ONE_THREAD, SHORT};

/// Leaves the forced steps enough time on a busy machine.
const ROOMY: &str = "--shutdown-limit 4s";

#[tokio::test]
async fn a_stuck_inverse_is_dropped_and_named_and_the_others_run() {
    let mut host = Host::start_with(ROOMY, "{name: store}, {name: stuck_inverse}", &[]);
    host.expect("started").await;
    let began = Instant::now();
    let exit = host.stop_after("started").await;
    let named = "`stuck_inverse` did not unload in time: the step at";
    exit.assert(1, &["the inverse behind it ran", "store closed", named, "components.rs"]);
    exit.assert_lacks("ending the process");
    assert!(began.elapsed() >= Duration::from_secs(3));
}

#[tokio::test]
async fn stuck_steps_in_a_row_and_a_stuck_load_are_all_dropped() {
    let entries = "{name: store}, {name: four_stuck_inverses}, {name: stuck_load}";
    let mut host = Host::start_with(ROOMY, entries, &[]);
    host.expect("started").await;
    host.expect("started").await;
    let exit = host.stop_after("started").await;
    exit.assert(1, &["store closed", "`stuck_load` did not unload in time"]);
}

#[tokio::test]
async fn blocking_work_of_a_component_is_left_behind() {
    let host = Host::start_with(ROOMY, "{name: store}, {name: owned_work}", &[]);
    host.stop_after("started").await.assert(1, &["store closed", "left running"]);
}

/// Entries and variables with which no unloading can end.
const BLOCKERS: [(&str, &[(&str, &str)]); 7] = [
    ("{name: blocking_inverse}", &[]),
    ("{name: blocking_inverse}", &[ONE_THREAD]),
    ("{name: blocked_workers, config: 2}", &[]),
    ("{name: blocked_workers, config: 1}", &[ONE_THREAD]),
    ("{name: blocked_workers, config: 1}", &[ONE_THREAD, ("CALL", "run_with")]),
    ("{name: flood, config: stdout}", &[]),
    ("{name: flood, config: stderr}", &[]),
];

#[tokio::test]
async fn it_is_gone_at_the_limit_whatever_blocks() {
    let exits = BLOCKERS.map(|(entries, variables)| {
        let host = Host::start_with("--shutdown-limit 500ms", entries, variables);
        tokio::spawn(host.stop_after("started"))
    });
    for exit in exits {
        exit.await.unwrap().assert(1, &[]);
    }
}

#[tokio::test]
async fn it_is_gone_on_a_second_signal_whatever_blocks() {
    let exits = BLOCKERS.map(|(entries, variables)| {
        let mut host = Host::start(entries, variables);
        tokio::spawn(async {
            host.expect("started").await;
            host.insist().await
        })
    });
    for exit in exits {
        exit.await.unwrap().assert(1, &[]);
    }
}

#[tokio::test]
async fn the_last_message_names_who_blocks() {
    let host = Host::start("{name: blocking_inverse}", &[SHORT, ONE_THREAD]);
    let exit = host.stop_after("started").await;
    exit.assert(1, &["ending the process at the limit of 1s", "`blocking_inverse`"]);
}

#[tokio::test]
async fn an_exit_is_heard_while_the_only_thread_is_blocked() {
    Host::start("{name: exit_and_block}", &[SHORT, ONE_THREAD]).exit().await.assert(1, &[]);
}

#[tokio::test]
async fn every_cause_of_a_stop_is_under_the_limit() {
    let causes = ["{name: exit, config: 0}", "{name: vital}", "{name: shutdown}", "{name: broken}"];
    let hosts = causes.map(|cause| {
        let entries = format!("{{name: blocking_inverse}}, {{name: store}}, {cause}");
        Host::start_with("--strict", &entries, &[SHORT, ONE_THREAD])
    });
    for host in hosts {
        host.exit().await.assert(1, &["stuck"]);
    }
}
