//! `Options::env_file`, `--env-file`, and the hint about a `.env` that is not read.

use std::process::ExitCode;

use cordis::loader::{Cli, Value};

use crate::site::*;

const READS: &str = "- name: show\n  config: [!!js process.env.ONE, !!js process.env.REAL]";

async fn value_of_one(bytes: impl AsRef<[u8]>) -> Value {
    let folder = Folder::with(&[(MAIN, READS)]);
    folder.write(".env", bytes);
    let options = folder.options().env_file(folder.path(".env")).unwrap();
    Site::start(options).await.unwrap().shown().await[0].clone()
}

#[tokio::test]
async fn a_real_variable_wins_and_then_the_later_file() {
    let folder = Folder::with(&[(MAIN, READS), (".env", "ONE=a\nREAL=a"), ("b.env", "ONE=b")]);
    let options = folder.options().env_file(folder.path(".env")).unwrap();
    let site = Site::start(options.env_file(folder.path("b.env")).unwrap()).await.unwrap();
    assert_eq!(site.shown().await, json!(["b", "real"]));
    assert!(site.loader.report().diagnostics.is_empty());
    assert_eq!(std::env::var_os("ONE"), None);
}

#[tokio::test]
async fn values_are_read_as_people_write_them() {
    for (text, value) in [
        ("\u{feff}ONE=a\r\nTWO=b\r\n", "a"),
        ("export ONE = \"a  #b\" ", "a  #b"),
        ("ONE=pa$word", "pa$word"),
        (r"ONE=pa\$word", "pa$word"),
        ("ONE='${x}$y'", "${x}$y"),
        ("THE_HOST=h\nONE=db://${THE_HOST}/x", "db://h/x"),
        ("A=1  # it's\nONE=a\nB=2  # isn't", "a"),
        ("ONE=\"a\nb\"", "a\nb"),
    ] {
        assert_eq!(value_of_one(text).await, value, "{text}");
    }
    let utf16 = Vec::from_iter("\u{feff}ONE=é".encode_utf16().flat_map(u16::to_le_bytes));
    assert_eq!(value_of_one(utf16).await, "é");
}

#[test]
fn an_error_gives_the_line_and_quotes_nothing() {
    let doubling = "X_=hunter2\n".to_owned() + &"X_=${X_}${X_}\n".repeat(60);
    for (bytes, part) in [
        (&b"A=1\n\n# note\nB=hunter2 x\nC=3"[..], "line 4"),
        (b"A='1\n2'\nB=\"hunter2\nC=3\n", "line 3"),
        (b"hunter2", "line 1"),
        (b"A=hunter2\xe9", "UTF-8"),
        (doubling.as_bytes(), "128 KiB"),
    ] {
        let folder = Folder::with(&[(MAIN, READS)]);
        folder.write(".env", bytes);
        let error = folder.options().env_file(folder.path(".env")).unwrap_err();
        assert_has(&error, part);
        assert!(!format!("{error} {error:?}").contains("hunter2"), "{error}");
    }
}

#[tokio::test]
async fn a_dotenv_gets_a_hint_only_if_it_has_a_variable_that_is_wanted() {
    let found = warnings(&[(MAIN, READS), (".env", "export ONE=hunter2")]).await;
    assert_eq!(found.len(), 1);
    assert_eq!(found[0].location().unwrap().1, 2);
    assert_has(&found[0], "--env-file");
    assert!(!found[0].to_string().contains("hunter2"));

    assert!(warnings(&[(MAIN, READS), (".env", "REAL=1\nOTHER=2\n# ONE=3")]).await.is_empty());
}

#[tokio::test]
async fn the_command_line_reads_an_env_file() {
    let folder = Folder::with(&[(MAIN, READS), (".env", "ONE=a")]);
    let path = folder.path(".env").display().to_string();
    assert_eq!(folder.check(&["--deny-warnings"]).await, ExitCode::FAILURE);
    assert_eq!(folder.check(&["--deny-warnings", "--env-file", &path]).await, ExitCode::SUCCESS);
    assert_eq!(folder.check(&["--env-file", &format!("{path}.gone")]).await, ExitCode::FAILURE);
}

#[tokio::test]
async fn a_host_keeps_its_own_flag_of_the_same_name() {
    #[derive(clap::Args)]
    struct Flags {
        #[arg(long)]
        env_file: String,
    }

    let folder = Folder::with(&[(MAIN, "[]")]);
    let cli = Cli::new(folder.options()).setup_with(|_, flags: Flags| {
        assert_eq!(flags.env_file, "its own");
        Ok(())
    });
    assert_eq!(cli.run_with(["host", "check", "--env-file", "its own"]).await, ExitCode::SUCCESS);
}
