use std::time::Duration;

use cordis::prelude::*;
use desk::{Ticket, Voice, noted};
use tokio::net::TcpListener;

#[derive(Clone, serde::Deserialize)]
struct Settings {
    port: u16,
    volume: u16,
}

struct Speaker(Settings);

impl Voice for Speaker {
    fn say(&self) -> String {
        format!("{} at {}", words::polite("hello"), self.0.volume)
    }

    fn ticket(&self) -> Ticket {
        Ticket::new(7)
    }

    fn complain(&self) -> cordis::Error {
        Hoarse.into()
    }
}

#[derive(Debug)]
struct Hoarse;

impl std::error::Error for Hoarse {}

impl std::fmt::Display for Hoarse {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("hoarse")
    }
}

#[component]
#[provide(dyn Voice)]
async fn speaker(ctx: &Ctx<Self>, settings: Settings) -> Result<Speaker> {
    noted(ctx, "speaker").await?;
    ctx.keep(TcpListener::bind(("127.0.0.1", settings.port)).await?);
    // A successor that did not wait would find the port taken.
    defer!(tokio::time::sleep(Duration::from_millis(200)).await);
    Ok(Speaker(settings))
}
