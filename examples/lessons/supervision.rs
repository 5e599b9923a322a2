//! A connection that is down at first and breaks later, and a consumer that follows it.

use std::{
    io,
    sync::atomic::{AtomicU32, Ordering},
    time::Duration,
};

use cordis::{Restart, Supervision, System, prelude::*};

// ANCHOR: components
#[service]
struct Upstream {
    connection: u32,
}

#[component]
#[provide(Upstream)]
async fn upstream(ctx: &Ctx<Self>) -> io::Result<Upstream> {
    let connection = connect().await?;
    ctx.spawn_critical(keep_alive(connection)); // its error fails this component
    defer!(println!("upstream: closed"));
    Ok(Upstream { connection })
}

#[component]
#[inject(upstream: Upstream, system: System)]
async fn worker(ctx: &Ctx<Self>) {
    println!("worker: using connection {}", ctx.upstream().connection);
    defer!(println!("worker: stopped"));
    if ctx.upstream().connection == 3 {
        ctx.system().exit(0);
    }
}
// ANCHOR_END: components

// ANCHOR: main
#[tokio::main]
async fn main() -> Result<std::process::ExitCode> {
    let root = Root::new();
    let system = System::new(&root);
    root.provide::<System>(system.clone())?;

    let policy = Supervision::default()
        .restart(Restart::on_failure().attempts(10))
        .load_timeout(Duration::from_secs(30))
        .required(true);
    root.supervise(policy).mount::<upstream>(())?;
    root.mount::<worker>(())?;

    let code = system.exit_requested().await; // 1 if `upstream` gives up
    root.shutdown().await?;
    Ok(code.into())
}
// ANCHOR_END: main

/// Stands in for a server that refuses the first try.
async fn connect() -> io::Result<u32> {
    static TRIES: AtomicU32 = AtomicU32::new(1);
    match TRIES.fetch_add(1, Ordering::Relaxed) {
        1 => {
            println!("server: refusing");
            Err(io::ErrorKind::ConnectionRefused.into())
        }
        connection => Ok(connection),
    }
}

/// The server drops the first connection that it accepts.
async fn keep_alive(connection: u32) -> io::Result<()> {
    if connection > 2 {
        return std::future::pending().await;
    }
    tokio::time::sleep(Duration::from_millis(500)).await;
    println!("server: hanging up");
    Err(io::ErrorKind::ConnectionReset.into())
}
