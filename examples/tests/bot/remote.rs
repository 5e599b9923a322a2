//! The plugin that a second process serves.

use std::{path::Path, process::Stdio};

use tokio::{io::BufReader, process::Command};

use crate::process::{Bot, lines_until};

#[tokio::test]
#[ignore = "needs nats-server"]
async fn roll_is_there_while_a_worker_serves_the_dice() {
    // Debian's is not on an ordinary user's path.
    let debian = Path::new("/usr/sbin/nats-server");
    let mut server = Command::new(if debian.exists() { debian } else { Path::new("nats-server") });
    server.args(["--addr", "127.0.0.1", "--port", "-1"]).stderr(Stdio::piped()).kill_on_drop(true);
    let mut server = server.spawn().expect("is `nats-server` installed?");
    let listening = "Listening for client connections on ";
    let log = lines_until(BufReader::new(server.stderr.as_mut().unwrap()), listening).await;
    let address = log.last().unwrap().split(listening).nth(1).unwrap();

    let (folder, files) = (tempfile::tempdir().unwrap(), Path::new("bot").canonicalize().unwrap());
    let start = |arguments: &[&str], file| {
        Bot::spawn_with(folder.path(), "0", |command| {
            command.args(arguments).arg(files.join(file)).env("NATS_URL", address)
        })
    };
    let mut bot = start(&["--patch"], "remote.yml");
    bot.log_until("started conversation").await;
    assert!(bot.say("why roll").await.ends_with("no process exports `dice`"));

    let mut worker = start(&[], "worker.yml");
    bot.log_until("started roll").await;
    assert_eq!(bot.say("roll 1").await, "rolled 1");
    assert_eq!(bot.say("roll 0").await, "error: a die needs sides");
    worker.log_until("rolling a d1").await;

    worker.stop("TERM").await;
    bot.log_until("stopped roll").await;
    assert!(bot.say("roll").await.starts_with("unknown command"));
}
