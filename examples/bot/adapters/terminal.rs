use std::{
    io::{self, BufRead, IsTerminal, Write},
    sync::OnceLock,
};

use bot_api::{Announcement, Commands, Origin};
use cordis::prelude::*;
use tokio::sync::{Mutex, mpsc};

/// The lines of standard input.
///
/// A read from it cannot be cancelled, so no component could undo one. The host does the reading.
#[service]
#[derive(Default)]
pub(crate) struct Input(OnceLock<Mutex<mpsc::Receiver<String>>>);

impl Input {
    async fn next_line(&self) -> Option<String> {
        self.0.get_or_init(|| Mutex::new(read_stdin())).lock().await.recv().await
    }
}

fn read_stdin() -> mpsc::Receiver<String> {
    let (sender, receiver) = mpsc::channel(1);
    std::thread::spawn(move || {
        let mut lines = io::stdin().lock().split(b'\n').map_while(Result::ok);
        lines.try_for_each(|line| sender.blocking_send(String::from_utf8_lossy(&line).into()))
    });
    receiver
}

/// Answers each line of standard input, until that ends.
#[component]
#[mounts(conversation)]
pub(crate) async fn terminal(ctx: &Ctx<Self>) -> Result<()> {
    // An entry that disposes itself is saved as disabled, so a child does that.
    ctx.mount::<conversation>(())?;
    Ok(())
}

#[component]
#[inject(commands: Commands, input: Input)]
async fn conversation(ctx: &Ctx<Self>) {
    ctx.on_bail(|announcement: &Announcement| show(&announcement.0).ok());
    let this = ctx.clone();
    ctx.spawn(async move {
        let ended = converse(&this).await;
        this.fiber().dispose();
        ended
    });
}

async fn converse(ctx: &Ctx<conversation>) -> Result<()> {
    if io::stdin().is_terminal() {
        writeln!(io::stdout(), "Type `help` for the commands, and Ctrl-C to stop.")?;
    }
    while let Some(line) = ctx.input().next_line().await {
        if !line.trim().is_empty() {
            let reply = ctx.commands().reply(&line, Origin::Terminal).await;
            show(&reply)?;
        }
    }
    Ok(())
}

/// Notes and reminders can come from the network, and a control code would be obeyed.
fn show(text: &str) -> io::Result<()> {
    let mut shown = String::new();
    for c in text.chars() {
        if c.is_control() && !matches!(c, '\n' | '\t') {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    writeln!(io::stdout(), "{shown}")
}
