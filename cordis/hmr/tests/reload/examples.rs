//! The commands that the book gives.

use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};

use crate::{
    host::{Process, read_until},
    sandbox::Sandbox,
};

#[tokio::test]
#[ignore = "runs cargo"]
async fn the_lesson_prints_what_the_book_shows() {
    let sandbox = Sandbox::at("repository/examples/lessons/hot");
    let mut command = sandbox.cargo("run --profile hmr --features hmr");
    // As in the other workspaces, so that it can use their builds.
    let mut host = Process::spawn(command.env("CARGO_PROFILE_DEV_DEBUG", "line-tables-only"));
    let mut output = BufReader::new(host.child.stdout.take().unwrap()).lines();
    host.until("watching `greeter`").await;
    sandbox.edit("greeter/src/lib.rs", "hello", "welcome");
    host.outcome().await.has("reloaded `greeter`");
    assert_eq!(read_until(&mut output, &["welcome"]).await.0, sandbox.read("../hot.out"));
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn the_bot_keeps_its_notes_in_memory_while_their_plugin_is_replaced() {
    let sandbox = Sandbox::at("repository");
    let mut bot = Process::spawn(sandbox.cargo("hot").env("PORT", "0").env("BOT_DB", ":memory:"));
    let mut input = bot.child.stdin.take().unwrap();
    let mut output = BufReader::new(bot.child.stdout.take().unwrap()).lines();
    bot.until("watching `dice`, `echo`, `notes`, `reminders`").await;
    input.write_all(b"note milk two litres\n").await.unwrap();
    read_until(&mut output, &["saved `milk`"]).await;

    sandbox.edit("examples/bot/plugins/notes/src/lib.rs", "{name}: {text}", "{name} = {text}");
    bot.outcome().await.has("reloaded `notes` in");
    input.write_all(b"notes\n").await.unwrap();
    assert_eq!(read_until(&mut output, &["milk"]).await.0, "milk = two litres\n");
}
