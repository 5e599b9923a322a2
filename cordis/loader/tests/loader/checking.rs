//! `check` on apps, whose members are mounted only once they load.

use std::process::ExitCode;

use cordis::loader::Cli;

use crate::{components::Journal, site::*};

#[tokio::test]
async fn check_sees_the_members_of_an_app_and_their_realms() {
    for (text, expected) in [
        ("- name: needs-bar", ExitCode::FAILURE),
        ("- name: needs-bar\n- name: gives-bar", ExitCode::SUCCESS),
        ("- name: own-bar\n- name: gives-bar", ExitCode::SUCCESS),
        ("- name: own-bar\n- name: uses-bar", ExitCode::FAILURE),
    ] {
        let folder = Folder::with(&[(MAIN, text)]);
        let cli = Cli::new(folder.options(MAIN))
            .setup(|root| Ok(root.provide::<Journal>(Journal::default()).map(drop)?));
        assert_eq!(cli.run_with(["host", "check"]).await, expected, "{text}");
    }
}
