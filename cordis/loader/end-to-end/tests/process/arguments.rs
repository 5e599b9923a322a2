//! The flags, ours and the host's, and the commands that start nothing.

use crate::host::{Exit, Host};

const FLAGS: (&str, &str) = ("SETUP", "flags");
const ONE_SHOT: &str = "{name: store}, {name: exit, config: 6}";

async fn with_flags(arguments: &str) -> Exit {
    Host::start_with(arguments, ONE_SHOT, &[FLAGS]).exit().await
}

#[tokio::test]
async fn setup_gets_the_options_of_the_host_before_or_after_the_command() {
    for (arguments, code) in [
        ("--region eu -v", 6),
        ("cordis.yml --strict -v --region=eu", 6),
        ("run --region eu -v cordis.yml", 6),
        ("--region eu run -v --shutdown-limit 10s", 6),
        ("check --region eu -v", 0),
        ("-v --region eu check cordis.yml", 0),
        ("--region eu graph -v --format dot", 0),
    ] {
        with_flags(arguments).await.assert(code, &["region eu, verbose true"]);
    }
}

#[tokio::test]
async fn a_value_or_a_file_may_have_the_name_of_a_command() {
    with_flags("--region check").await.assert(6, &["region check"]);
    with_flags("--region eu -- check").await.assert(1, &["check", "stopping"]);
}

#[tokio::test]
async fn only_commands_that_call_setup_need_the_required_options() {
    for arguments in ["", "run", "check", "graph"] {
        with_flags(arguments).await.assert(2, &["--region"]);
    }
    for arguments in ["dump", "components"] {
        with_flags(arguments).await.assert(0, &[]);
    }
}

#[tokio::test]
async fn help_shows_both_sets_of_options_and_the_limit_of_the_host() {
    for arguments in ["--help", "run --help"] {
        let exit = Host::start_with(arguments, "", &[FLAGS, ("LIMIT_MS", "90000")]).exit().await;
        for text in ["--region", "Where it runs", "--strict", "--shutdown-limit", "1m 30s"] {
            assert!(exit.output.contains(text), "{text}: {exit:?}");
        }
    }
    let help = with_flags("--help").await.output;
    assert!(help.starts_with("A host with flags of its own"), "{help}");
    assert!(help.contains("Find mistakes in the file"), "{help}");
    assert_eq!(with_flags("--version").await.output, "unruly 1.2.3\n");
}

#[tokio::test]
async fn the_flag_overrides_the_limit_of_the_host() {
    let variables = [("LIMIT_MS", "1000000")];
    let host = Host::start_with("--shutdown-limit 100ms", "{name: blocking_inverse}", &variables);
    host.stop_after("started").await.assert(1, &[]);
}

#[tokio::test]
async fn a_limit_needs_a_unit_and_may_be_huge() {
    for (limit, code) in [("10", 2), ("soon", 2), ("-1s", 2), ("18446744073709551615s", 6)] {
        let host = Host::start_with(&format!("--shutdown-limit={limit}"), ONE_SHOT, &[]);
        host.exit().await.assert(code, &[]).assert_lacks("panicked");
    }
}

#[tokio::test]
async fn a_component_that_injects_system_checks_clean() {
    for setup in ["", "system"] {
        let exit = Host::start_with("check", ONE_SHOT, &[("SETUP", setup)]).exit().await;
        assert_eq!((exit.code, &*exit.log), (Some(0), ""));
    }
}

#[tokio::test]
async fn the_graph_has_system_only_if_it_is_injected() {
    let with = Host::start_with("graph", ONE_SHOT, &[]).exit().await;
    assert!(with.assert(0, &[]).output.contains("provides System"), "{with:?}");
    let without = Host::start_with("graph", "{name: store}", &[]).exit().await;
    assert!(!without.output.contains("System"), "{without:?}");
    assert!(without.output.contains("store#2"), "{without:?}");
}

#[tokio::test]
async fn the_command_can_run_in_a_task() {
    let cli = cordis::loader::Cli::default().before_unload(|_| async { Ok(()) });
    let code = tokio::spawn(cli.run_with(["host", "check", "no-such-file.yml"])).await;
    assert_eq!(code.unwrap(), std::process::ExitCode::FAILURE);
}
