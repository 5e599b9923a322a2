//! The book shows each lesson's `.out` file as its output.

macro_rules! print_what_the_book_shows {
    ($($lesson:ident),*) => {$(
        #[test]
        fn $lesson() {
            let program = env!(concat!("CARGO_BIN_EXE_lesson-", stringify!($lesson)));
            let output = std::process::Command::new(program).output().unwrap();
            assert!(output.status.success(), "{output:?}");
            let shown = include_str!(concat!("../lessons/", stringify!($lesson), ".out"));
            assert_eq!(String::from_utf8_lossy(&output.stdout), shown);
        }
    )*};
}

print_what_the_book_shows!(
    component,
    effects,
    services,
    swap,
    events,
    realms,
    registry,
    split,
    broker,
    supervision,
    http
);

/// In this `.out` file, a line that the bot did not say is what the reader types.
#[tokio::test]
async fn the_small_bot_holds_the_conversation_that_the_book_shows() {
    use std::{process::Stdio, time::Duration};

    use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};

    let mut bot = tokio::process::Command::new(env!("CARGO_BIN_EXE_lesson-config"));
    bot.arg("lessons/config.yml").stdin(Stdio::piped()).stdout(Stdio::piped()).kill_on_drop(true);
    let mut bot = bot.spawn().unwrap();
    let mut said = BufReader::new(bot.stdout.take().unwrap()).lines();
    for line in include_str!("../lessons/config.out").lines() {
        if line.starts_with("bot: ") {
            let next = tokio::time::timeout(Duration::from_secs(60), said.next_line()).await;
            assert_eq!(next.unwrap().unwrap().as_deref(), Some(line));
        } else {
            bot.stdin.as_mut().unwrap().write_all(format!("{line}\n").as_bytes()).await.unwrap();
        }
    }
}

#[test]
fn the_config_files_that_the_book_shows_pass_their_check() {
    for file in ["lessons/groups.yml", "lessons/backends.yml"] {
        let mut bot = std::process::Command::new(env!("CARGO_BIN_EXE_bot"));
        let output = bot.args(["check", file]).output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
    }
}
