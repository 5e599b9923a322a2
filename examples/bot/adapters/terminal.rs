use std::io::{self, BufRead, IsTerminal, Write};

use cordis::prelude::*;
use tokio::sync::{Mutex, mpsc};

use super::Announcement;
use crate::commands::{Commands, Origin};

/// The lines of standard input.
///
/// A read from it cannot be cancelled, so no component could undo one. The host does the reading.
#[service]
pub(crate) struct Input(Mutex<mpsc::Receiver<String>>);

impl Input {
    pub(crate) fn from_stdin() -> Self {
        let (sender, receiver) = mpsc::channel(1);
        std::thread::spawn(move || {
            let mut lines = io::stdin().lock().split(b'\n').map_while(Result::ok);
            lines.try_for_each(|line| sender.blocking_send(String::from_utf8_lossy(&line).into()))
        });
        Self(Mutex::new(receiver))
    }

    async fn next_line(&self) -> Option<String> {
        self.0.lock().await.recv().await
    }
}

/// Answers each line of standard input, and closes itself when that ends.
#[component]
#[inject(commands: Commands, input: Input)]
pub(crate) async fn terminal(ctx: &Ctx<Self>) {
    ctx.on_bail(|announcement: &Announcement| writeln!(io::stdout(), "{}", announcement.0).ok());
    let conversation = ctx.clone();
    ctx.spawn(async move {
        let ended = converse(&conversation).await;
        conversation.fiber().dispose();
        ended
    });
}

async fn converse(ctx: &Ctx<terminal>) -> Result<()> {
    if io::stdin().is_terminal() {
        writeln!(io::stdout(), "Type `help` for the commands, and Ctrl-C to stop.")?;
    }
    while let Some(line) = ctx.input().next_line().await {
        if !line.trim().is_empty() {
            let reply = ctx.commands().reply(&line, Origin::Terminal).await;
            writeln!(io::stdout(), "{reply}")?;
        }
    }
    Ok(())
}
