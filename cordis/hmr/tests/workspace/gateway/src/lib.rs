//! Holds the tests' connection. No test edits it.

use cordis::prelude::*;
use desk::{Desk, noted};
use tokio::{
    io::{AsyncBufReadExt, AsyncWriteExt, BufReader},
    net::{TcpListener, TcpStream},
};

#[component]
#[inject(desk: Desk)]
async fn gateway(ctx: &Ctx<Self>) -> Result<()> {
    noted(ctx, "gateway").await?;
    let (socket, this) = (TcpListener::bind("127.0.0.1:0").await?, ctx.clone());
    tracing::info!("listening on {}", socket.local_addr()?);
    ctx.spawn(async move {
        while let Ok((stream, _)) = socket.accept().await {
            this.spawn(serve(this.desk().clone(), stream));
        }
    });
    Ok(())
}

/// Answers each line with its number on this connection, and what the desk says.
async fn serve(desk: Service<Desk>, mut stream: TcpStream) -> Result<()> {
    let (reader, mut writer) = stream.split();
    let (mut topics, mut count) = (BufReader::new(reader).lines(), 0);
    while let Some(topic) = topics.next_line().await? {
        count += 1;
        writer.write_all(format!("{count} {}\n", desk.ask(&topic)).as_bytes()).await?;
    }
    Ok(())
}
