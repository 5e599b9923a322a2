use std::{
    process::ExitCode,
    sync::atomic::{AtomicU32, Ordering},
};

use chat::{Chat, Message};
use cordis::{loader::Cli, prelude::*};
use tokio::io::{AsyncBufReadExt, BufReader, stdin};

struct Screen;

impl Chat for Screen {
    fn say(&self, text: &str) {
        println!("bot: {text}");
    }
}

/// Turns each line of input into a message.
#[component]
#[provide(dyn Chat)]
async fn terminal(ctx: &Ctx<Self>) -> Screen {
    let (task, mut lines) = (ctx.clone(), BufReader::new(stdin()).lines());
    ctx.spawn(async move {
        while let Some(line) = lines.next_line().await? {
            // A listener that fails must not end the conversation.
            if let Err(error) = task.emit(Message(line)) {
                eprintln!("{error}");
            }
        }
        Ok(())
    });
    Screen
}

/// Counts the messages, and answers `count`.
#[component]
#[inject(chat: dyn Chat)]
async fn counter(ctx: &Ctx<Self>) {
    let (chat, seen) = (ctx.chat().clone(), AtomicU32::new(0));
    ctx.on(move |Message(text): &Message| {
        let before = seen.fetch_add(1, Ordering::Relaxed);
        if text == "count" {
            chat.say(&format!("{before} before this one"));
        }
    });
}

// A normal build links the plugin that this lists. A hot one opens it at run time.
cordis::check_config! { "cordis.yml", terminal, counter, greeter::greeter }

fn main() -> Result<ExitCode> {
    let runtime = tokio::runtime::Runtime::new()?;
    let code = runtime.block_on(Cli::default().run());
    // Except on Linux, the exit would otherwise wait for one more line of input.
    runtime.shutdown_background();
    Ok(code)
}
