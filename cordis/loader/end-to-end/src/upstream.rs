//! A connection to a server that greets with one line, and a component that depends on it.

use std::io;

use cordis::prelude::*;
use tokio::{
    io::{AsyncBufReadExt, BufReader},
    net::TcpStream,
};

#[service]
struct Upstream {
    greeting: String,
}

#[component]
#[provide(Upstream)]
async fn upstream(ctx: &Ctx<Self>, address: String) -> Result<Upstream> {
    let mut lines = BufReader::new(TcpStream::connect(&address).await?).lines();
    let greeting = lines.next_line().await?.ok_or("no greeting")?;
    defer!(eprintln!("upstream closed"));
    ctx.spawn_critical(async move {
        while lines.next_line().await?.is_some() {}
        Err::<(), _>(io::Error::other("the server hung up"))
    });
    Ok(Upstream { greeting })
}

#[component]
#[inject(connection: Upstream)]
async fn consumer(ctx: &Ctx<Self>) {
    defer!(eprintln!("consumer stopped"));
    eprintln!("consumer got {}", ctx.connection().greeting);
}
