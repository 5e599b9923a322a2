use std::{num::NonZeroU32, time::Duration};

use bot_api::{Commands, Origin};
use cordis::{
    Supervision,
    http::{
        self, Http,
        axum::{Router, routing::post},
    },
    prelude::*,
};

/// Answers `POST /message`.
#[component]
#[inject(commands: Commands, http: Http)]
pub(crate) async fn messages(ctx: &Ctx<Self>) -> Result<()> {
    let commands = ctx.commands().clone();
    let reply = async move |message: String| commands.reply(&message, Origin::Http).await + "\n";
    ctx.http().nest("/message", Router::new().route("/", post(reply)))?;
    tracing::info!("taking messages at http://{}/message", ctx.http().address());
    Ok(())
}

#[derive(Clone, serde::Deserialize, schemars::JsonSchema)]
pub(crate) struct Settings {
    /// 0 picks a free one.
    port: u16,
}

/// `messages` on a server of its own, for a file that has no `cordis:http`.
#[component(name = "http")]
#[inject(commands: Commands)]
pub(crate) async fn own_server(ctx: &Ctx<Self>, Settings { port }: Settings) -> Result<()> {
    let settings = http::Settings::default()
        .port(port)
        .max_connections(NonZeroU32::try_from(64)?)
        .header_timeout(Duration::from_secs(5))
        .grace(Duration::from_secs(2));
    let own = ctx.isolate::<Http>().supervise(Supervision::default().required(true));
    own.mount::<http::server>(settings)?.settle().await?;
    own.mount::<messages>(())?;
    Ok(())
}
