//! The bot, end to end.

#![cfg(unix)]

mod command_line;
mod port;
mod process;
mod remote;

use std::net::TcpListener;

use tempfile::{TempDir, tempdir};
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use crate::process::{Bot, CONFIG};

async fn start() -> (TempDir, Bot) {
    let folder = tempdir().unwrap();
    let bot = Bot::start(folder.path()).await;
    (folder, bot)
}

/// The names in the lines of `log` that say `verb name`.
fn named<'a>(verb: &str, log: impl IntoIterator<Item = &'a str>) -> Vec<&'a str> {
    log.into_iter().filter_map(|line| Some(line.split_once(verb)?.1.trim())).collect()
}

#[tokio::test]
async fn notes_and_reminders_in_sqlite_survive_a_restart() {
    let (folder, mut bot) = start().await;
    assert_eq!(bot.say("note milk  två liter").await, "saved `milk`");
    assert_eq!(bot.say("remind 2h stretch").await, "I will remind you in 7200s");
    bot.stop("TERM").await;

    let mut bot = Bot::start(folder.path()).await;
    assert_eq!(bot.say("note milk").await, "två liter");
    assert_eq!(bot.connect().await.say("notes").await, "milk: två liter");
    assert!(bot.say("reminders").await.ends_with("s: stretch"));
    assert_eq!(bot.say("forget milk").await, "forgot `milk`");
    assert_eq!(bot.say("notes").await, "no notes");
}

#[tokio::test]
async fn disabling_a_plugin_removes_its_commands() {
    let (_folder, mut bot) = start().await;
    assert!(bot.say("help").await.contains("echo TEXT"));
    assert_eq!(bot.say("disable echo").await, "`echo` is disabled");
    assert_eq!(bot.say("echo hi").await, "unknown command `echo`; try `help`");
    assert!(!bot.say("help").await.contains("echo"));
    assert_eq!(bot.say("enable echo").await, "`echo` is active");
    assert_eq!(bot.say("echo hi").await, "hi");
}

#[tokio::test]
async fn disabling_the_http_adapter_frees_the_port_even_under_a_stalled_client() {
    let (_folder, mut bot) = start().await;
    let mut stalled = bot.connect().await;
    stalled.say("echo first").await;
    stalled.0.write_all(b"POST /message HTTP/1.1\r\ncontent-length: 9\r\n\r\nec").await.unwrap();

    bot.say("disable http").await;
    drop(TcpListener::bind(("127.0.0.1", bot.port)).unwrap());
    let mut last_words = String::new();
    stalled.0.read_to_string(&mut last_words).await.unwrap();
    assert!(last_words.starts_with("HTTP/1.1 503"), "{last_words}");

    bot.say("enable http").await;
    bot.await_port().await;
    assert_eq!(bot.connect().await.say("echo back").await, "back");
}

#[tokio::test]
async fn switching_the_store_restarts_only_its_dependents() {
    let (_folder, mut bot) = start().await;
    let mut connection = bot.connect().await;
    connection.say("note where on disk").await;

    bot.say("store memory").await;
    assert_eq!(connection.say("notes").await, "no notes");
    let log = bot.log_until("started memory_store").await;
    let mut stopped = named("stopped", log.iter().map(String::as_str));
    assert_eq!(stopped.pop(), Some("sqlite_store"));
    stopped.sort_unstable();
    assert_eq!(stopped, ["notes", "reminders"]);

    assert_eq!(bot.say("store sqlite").await, "using sqlite");
    assert_eq!(connection.say("note where").await, "on disk");
}

#[tokio::test]
async fn a_store_that_cannot_open_leaves_the_other_in_use() {
    let (folder, mut bot) = start().await;
    bot.say("store memory").await;
    bot.say("note kept in memory").await;
    std::fs::write(folder.path().join("bot.db"), "not a database, but long enough to be read")
        .unwrap();
    assert!(bot.say("store sqlite").await.contains("cannot open the database `bot.db`"));
    assert_eq!(bot.say("note kept").await, "in memory");
}

#[tokio::test]
async fn tree_and_why_explain_what_is_missing() {
    let (_folder, mut bot) = start().await;
    assert!(bot.say("enable memory_store").await.contains("already provides"));
    bot.say("disable sqlite_store").await;
    let why = bot.say("why notes").await;
    assert!(
        why.starts_with("`notes` injects `dyn Store`") && why.contains("nothing provides it"),
        "{why}"
    );
    let tree = bot.say("tree").await;
    assert!(tree.lines().any(|line| line.contains("notes#") && line.contains("pending")), "{tree}");
}

#[tokio::test]
async fn the_console_is_only_on_the_terminal() {
    let (_folder, bot) = start().await;
    let mut connection = bot.connect().await;
    for command in ["tree", "why", "disable", "enable", "store"] {
        let reply = connection.say(&format!("{command} echo")).await;
        assert_eq!(reply, format!("`{command}` only works on the terminal"));
    }
    assert!(!connection.say("help").await.contains("disable"));
}

#[tokio::test]
async fn bad_input_gets_a_reply_that_says_what_to_do() {
    let (_folder, mut bot) = start().await;
    for (message, hint) in [
        ("note", "name the note"),
        ("note nothing", "there is no note `nothing`"),
        ("remind soon tea", "give a delay"),
        ("remind 99999999999999999999h tea", "give a delay"),
        ("why", "name a plugin"),
        ("disable nothing", "there is no plugin `nothing`"),
        ("disable terminal", "stays on"),
        ("store cloud", "choose `store memory`"),
    ] {
        let reply = bot.say(message).await;
        assert!(reply.contains(hint), "{message}: {reply}");
    }
    bot.send(b"\r\necho caf\xe9\r\n").await;
    assert_eq!(bot.hear("caf").await, ["caf\u{fffd}"]);
}

#[tokio::test]
async fn a_reminder_is_said_on_the_terminal_or_kept_for_whoever_asks() {
    let (_folder, mut bot) = start().await;
    let mut connection = bot.connect().await;
    connection.say("remind 0 tea").await;
    assert_eq!(bot.hear("tea").await, ["reminder: tea"]);

    bot.close_input();
    bot.log_until("stopped conversation").await;
    connection.say("remind 0 biscuits").await;
    assert!(connection.say("reminders").await.ends_with("due: biscuits"));
    assert_eq!(connection.say("reminders").await, "no reminders");
}

#[tokio::test]
async fn the_end_of_input_closes_only_the_terminal() {
    let (folder, mut bot) = start().await;
    bot.close_input();
    assert_eq!(bot.log_until("stopped").await, [" INFO stopped conversation"]);
    assert_eq!(bot.connect().await.say("echo still here").await, "still here");
    bot.stop("TERM").await;
    assert_eq!(std::fs::read_to_string(folder.path().join("cordis.yml")).unwrap(), CONFIG);
}

#[tokio::test]
async fn editing_the_file_swaps_the_store() {
    let (folder, mut bot) = start().await;
    bot.say("note where on disk").await;
    let swapped = CONFIG
        .replace("  disabled: true\n", "")
        .replace("name: sqlite-store\n", "name: sqlite-store\n  disabled: true\n");
    std::fs::write(folder.path().join("cordis.yml"), swapped).unwrap();
    let log = bot.log_until("started notes").await.join("\n");
    assert!(
        log.contains("unloading `sqlite-store`") && log.contains(" loading `memory-store`"),
        "{log}"
    );
    assert_eq!(bot.say("notes").await, "no notes");
}

#[tokio::test]
async fn disable_is_saved_and_outlasts_a_restart() {
    let (folder, mut bot) = start().await;
    let saved = || std::fs::read_to_string(folder.path().join("cordis.yml")).unwrap();
    bot.say("disable echo").await;
    assert_eq!(saved(), CONFIG.replace("name: echo\n", "name: echo\n  disabled: true\n"));
    bot.stop("TERM").await;

    let mut bot = Bot::start(folder.path()).await;
    assert_eq!(bot.say("why echo").await, "`echo` is disabled");
    bot.say("enable echo").await;
    assert_eq!(saved(), CONFIG);
}

#[tokio::test]
async fn each_signal_unwinds_everything_with_dependents_first() {
    for signal in ["INT", "TERM"] {
        let (_folder, bot) = start().await;
        let log = bot.stop(signal).await;
        let stopped = named("stopped", log.lines());
        let position =
            |name| stopped.iter().position(|it| *it == name).unwrap_or_else(|| panic!("{log}"));
        for user in ["conversation", "messages", "console", "help", "echo", "notes", "reminders"] {
            assert!(position(user) < position("commands"), "{log}");
        }
        assert!(position("notes").max(position("reminders")) < position("sqlite_store"), "{log}");
    }
}

#[tokio::test]
async fn a_port_that_is_taken_or_invalid_is_a_clear_error() {
    let (folder, taken) = (tempdir().unwrap(), TcpListener::bind("127.0.0.1:0").unwrap());
    let port = taken.local_addr().unwrap().port().to_string();
    for (port, message) in [
        (port.as_str(), format!("port {port} is already in use")),
        ("http", "expected u16".to_owned()),
    ] {
        let (status, log) = Bot::spawn(folder.path(), port).exit().await;
        assert!(!status.success() && log.contains(&message), "{log}");
    }
}

#[tokio::test]
async fn a_database_of_format_1_opens_and_a_newer_one_is_left_alone() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("bot.db");
    let run = |sql| rusqlite::Connection::open(&path).unwrap().execute_batch(sql).unwrap();
    run(include_str!("format-1.sql"));
    let mut bot = Bot::start(folder.path()).await;
    assert_eq!(bot.say("notes").await, "milk: two litres");
    assert!(bot.say("reminders").await.ends_with("s: far off"));
    bot.stop("TERM").await;

    run("PRAGMA user_version = 999");
    let before = std::fs::read(&path).unwrap();
    let (status, log) = Bot::spawn(folder.path(), "0").exit().await;
    assert!(!status.success() && log.contains("it has format 999"), "{log}");
    assert_eq!(std::fs::read(&path).unwrap(), before);
}

#[tokio::test]
async fn the_console_finds_plugins_without_ids_and_guards_its_own_group() {
    let folder = tempdir().unwrap();
    let grouped = CONFIG.replace(
        "- id: commands\n  name: commands",
        "- { id: g, name: cordis:group, config: [{ name: commands }] }",
    );
    std::fs::write(folder.path().join("cordis.yml"), grouped.replace("id: echo\n  ", "")).unwrap();
    let mut bot = Bot::start(folder.path()).await;
    assert!(bot.say("disable g").await.contains("stays on"));
    assert_eq!(bot.say("disable echo").await, "`echo` is disabled");
}
