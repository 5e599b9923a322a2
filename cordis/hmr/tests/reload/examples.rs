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
    let mut host = Process::spawn(&mut sandbox.cargo("run --profile hmr --features hmr"));
    let mut input = host.child.stdin.take().unwrap();
    let mut output = BufReader::new(host.child.stdout.take().unwrap()).lines();
    host.until("watching `greeter`").await;
    read_until(&mut output, &["the greeter is here"]).await;
    input.write_all(b"hi\n").await.unwrap();
    read_until(&mut output, &["hello"]).await;

    sandbox.edit("greeter/src/lib.rs", "hello", "welcome");
    host.outcome().await.has("reloaded `greeter`");
    // A line that the bot did not say is what the reader types.
    for line in sandbox.read("../hot.out").split_inclusive('\n') {
        match line.starts_with("bot: ") {
            true => assert_eq!(read_until(&mut output, &[""]).await.0, line),
            false => input.write_all(line.as_bytes()).await.unwrap(),
        }
    }
}

#[tokio::test]
#[ignore = "runs cargo"]
async fn the_lessons_own_test_passes_and_clippy_likes_it() {
    let sandbox = Sandbox::at("repository/examples/lessons/hot");
    let output = sandbox.cargo("test --package greeter --lib").output().await.unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("ok. 1 passed"), "{output:?}");
    let output = sandbox.cargo("clippy --workspace --all-targets -- -D warnings").output().await;
    assert!(output.as_ref().unwrap().status.success(), "{output:?}");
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

#[tokio::test]
#[ignore = "runs cargo"]
async fn the_components_that_a_service_brings_are_replaced_with_its_crate() {
    let sandbox = Sandbox::at("repository");
    let backend = "[{ name: dice-cup }, { name: dice-backend, config: { name: a } }]";
    let group = format!("{{ name: 'cordis:group', isolate: {{ dice: true }}, config: {backend} }}");
    sandbox.write(
        "dice.yml",
        &format!("- insert: [{{ name: roll }}, {{ name: dice-broker }}, {group}]"),
    );
    let mut command = sandbox.cargo("hot --patch dice.yml");
    let mut bot = Process::spawn(command.env("PORT", "0").env("BOT_DB", ":memory:"));
    bot.until("watching `dice`").await;

    sandbox.edit("examples/bot/plugins/dice/src/lib.rs", "u32", "u8");
    bot.outcome().await.has("(dice_broker)").has("(dice_backend)").has("reloaded `dice` in");
    bot.child.stdin.as_mut().unwrap().write_all(b"roll 1\nroll 256\n").await.unwrap();
    let mut output = BufReader::new(bot.child.stdout.take().unwrap()).lines();
    read_until(&mut output, &["error"]).await.has("rolled 1\nerror: give a number");
}
