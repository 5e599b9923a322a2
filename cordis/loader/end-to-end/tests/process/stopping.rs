//! What asks for a stop, and the code that it gives.

use rustix::process::Signal;

use crate::host::{Host, ONE_THREAD, SHORT};

#[tokio::test]
async fn each_signal_unloads_and_exits_with_0() {
    for signal in [Signal::INT, Signal::TERM, Signal::HUP] {
        let mut host = Host::start("{name: store}", &[]);
        host.expect("store open").await;
        host.signal(signal);
        host.exit().await.assert(0, &["store closed"]).assert_lacks("ERROR");
    }
}

#[tokio::test]
async fn sighup_stays_ignored_under_nohup() {
    let mut host = Host::start_under_nohup("{name: store}");
    host.expect("store open").await;
    host.signal(Signal::HUP);
    host.edit("{name: store}, {name: exit, config: 7}");
    host.exit().await.assert(7, &["store closed"]);
}

#[tokio::test]
async fn sighup_is_left_to_a_host_that_handles_it() {
    let mut host = Host::start("{name: store}", &[("SETUP", "hangup")]);
    host.expect("store open").await;
    host.signal(Signal::HUP);
    host.expect("the host got SIGHUP").await;
    host.edit("{name: store}, {name: exit, config: 7}");
    host.exit().await.assert(7, &["store closed"]);
}

#[tokio::test]
async fn a_component_exits_with_its_code_whoever_provides_system() {
    for setup in ["", "system"] {
        let host = Host::start("{name: store}, {name: exit, config: 42}", &[("SETUP", setup)]);
        host.exit().await.assert(42, &["store closed"]).assert_lacks("ERROR");
    }
}

#[tokio::test]
async fn a_required_component_that_gives_up_exits_with_1() {
    let exit = Host::start("{name: store}, {name: vital}", &[]).exit().await;
    exit.assert(1, &["`vital` is required"]).assert(1, &["store closed"]);
}

#[tokio::test]
async fn shutting_the_root_down_exits() {
    let exit = Host::start("{name: store}, {name: shutdown}", &[]).exit().await;
    exit.assert(0, &["store closed"]).assert_lacks("ERROR");
}

#[tokio::test]
async fn an_inverse_that_fails_gives_1_whoever_began_the_shutdown() {
    for stopper in ["{name: shutdown}", "{name: exit, config: 0}"] {
        let entries = format!("{{name: failing_inverse}}, {{name: store}}, {stopper}");
        let host = Host::start(&entries, &[ONE_THREAD]);
        host.exit().await.assert(1, &["the disk is gone"]);
    }
}

#[tokio::test]
async fn a_signal_during_the_first_load_is_a_quiet_exit() {
    let entries = format!("{{name: store}}{}", ", {name: idle}".repeat(5000));
    let exit = Host::start(&entries, &[]).stop_after("store open").await;
    exit.assert(0, &["store closed"]).assert_lacks("ERROR");
}

#[tokio::test]
async fn a_setup_that_fails_exits_with_1() {
    Host::start("", &[("SETUP", "fail")]).exit().await.assert(1, &["no licence"]);
}

#[tokio::test]
async fn a_failed_strict_start_is_undone_under_the_limit() {
    let entries = "{name: store}, {name: stuck_inverse}, {name: broken}";
    let exit = Host::start_with("--strict", entries, &[SHORT]).exit().await;
    exit.assert(1, &["stopping, because of the errors above"]);
}

#[tokio::test]
async fn a_duplicate_signal_is_no_second_one() {
    let mut host = Host::start("{name: store}, {name: stuck_inverse}", &[SHORT]);
    host.expect("started").await;
    // Two kinds, because the kernel may merge two of one.
    host.signal(Signal::TERM);
    host.signal(Signal::INT);
    host.exit().await.assert(1, &[]).assert_lacks("second signal");
}

#[tokio::test]
async fn one_signal_does_not_cut_short_a_stop_that_had_another_cause() {
    let entries = "{name: store}, {name: stuck_inverse}, {name: exit, config: 0}";
    let exit = Host::start(entries, &[SHORT, ONE_THREAD]).stop_after("stuck").await;
    exit.assert(1, &[]).assert_lacks("second signal");
}
