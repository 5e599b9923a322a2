//! A call through a broker beside a direct one, and a remote call beside a bare NATS request.

use std::{
    hint::black_box,
    io::{BufRead, BufReader},
    path::Path,
    process::{Child, Command, Stdio},
    sync::Arc,
    time::{Duration, Instant},
};

use cordis::{
    broker::{Backend, Broker, Policy, broker},
    prelude::*,
    remote::{Connection, Export, Import, export, import, nats},
};
use futures_util::StreamExt;

use crate::{nanos_each, report::Report};

const DIRECT: &str = "Direct async call";
const BROKERED: &str = "Through a broker of 3";
/// The titles of a bare request and of our call, and the size of the text.
const REMOTE: [(&str, &str, usize); 2] = [
    ("Bare request, 64 B", "Remote call, 64 B", 64),
    ("Bare request, 4 KiB", "Remote call, 4 KiB", 4096),
];

#[service(broker, remote)]
trait Echo {
    async fn echo(&self, text: &str) -> Result<String>;
}

struct Wall;

#[service]
impl Echo for Wall {
    async fn echo(&self, text: &str) -> Result<String> {
        Ok(text.to_owned())
    }
}

pub(crate) fn measure(rounds: u32) -> Result<Report> {
    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_all().build()?;
    let (mut server, url) = start_server()?;
    let report = runtime.block_on(runtime.spawn(take_turns(url, rounds)));
    server.kill().and_then(|()| server.wait())?;
    report?
}

async fn take_turns(url: String, rounds: u32) -> Result<Report> {
    let [provider, pool, consumer] = [Root::new(), Root::new(), Root::new()];
    provider.provide::<dyn Echo>(Wall)?;
    provider.mount::<nats>(Connection::new(&url))?;
    provider.mount::<export<dyn Echo>>(Export::default())?;
    pool.mount::<broker<dyn Echo>>(Policy::RoundRobin)?.settle().await?;
    for name in ["a", "b", "c"] {
        pool.get::<Broker<dyn Echo>>()
            .ok_or("no broker")?
            .register(Backend::new(name), Arc::new(Wall));
    }
    consumer.mount::<nats>(Connection::new(&url))?;
    let mut changes = consumer.changes();
    consumer.mount::<import<dyn Echo>>(Import::default())?;
    let client = bare_client(&url).await?;
    while consumer.get::<dyn Echo>().is_none() {
        changes.recv().await;
    }

    let mut report = Report::default();
    let mut add = |title, nanos| report.add("Calls", title, "ns", "cordis", nanos);
    for _ in 0..rounds {
        add(DIRECT, echoes(&provider, "").await?);
        add(BROKERED, echoes(&pool, "").await?);
        for (bare, ours, size) in REMOTE {
            let text = "x".repeat(size);
            let payload = serde_json::to_vec(&[&text])?;
            let request = || async {
                Ok(client.request("bare.echo", payload.clone().into()).await?.payload.len()
                    == payload.len())
            };
            add(bare, each_of_many(request).await?);
            add(ours, echoes(&consumer, &text).await?);
        }
    }
    report.compare(
        [(BROKERED, DIRECT)].into_iter().chain(REMOTE.map(|(bare, ours, _)| (ours, bare))),
    );
    Ok(report)
}

async fn echoes(root: &Root, text: &str) -> Result<f64> {
    let service = root.get::<dyn Echo>().ok_or("the service has gone")?;
    each_of_many(|| async { Ok(service.echo(black_box(text)).await?.len() == text.len()) }).await
}

/// The mean time of calls made one after another for 100 ms. Each says whether it was echoed.
async fn each_of_many<F: Future<Output = Result<bool>>>(call: impl Fn() -> F) -> Result<f64> {
    let (began, mut count) = (Instant::now(), 0);
    while count % 64 != 0 || began.elapsed() < Duration::from_millis(100) {
        call().await?.then_some(()).ok_or("a wrong echo")?;
        count += 1;
    }
    Ok(nanos_each(began, count))
}

/// A client, and on another connection the least that can answer it: no JSON, no task and no limits.
async fn bare_client(url: &str) -> Result<async_nats::Client> {
    let responder = async_nats::connect(url).await?;
    let mut requests = responder.queue_subscribe("bare.*", "bare".to_owned()).await?;
    // The answer to this shows that the server has the subscription.
    responder.request("nobody", <_>::default()).await.ok();
    tokio::spawn(async move {
        while let Some(async_nats::Message { reply: Some(to), payload, .. }) = requests.next().await
        {
            responder.publish(to, payload).await.ok();
        }
    });
    Ok(async_nats::connect(url).await?)
}

fn start_server() -> Result<(Child, String)> {
    // Debian's is not on an ordinary user's path.
    let debian = Path::new("/usr/sbin/nats-server");
    let mut command = Command::new(if debian.exists() { debian } else { Path::new("nats-server") });
    command.args(["--addr", "127.0.0.1", "--port", "-1"]).stderr(Stdio::piped());
    let mut server =
        command.spawn().map_err(|error| format!("cannot run `nats-server`: {error}"))?;
    let mut log =
        BufReader::new(server.stderr.as_mut().ok_or("no pipe")?).lines().map_while(Result::ok);
    let address =
        log.find_map(|line| Some(line.split_once("client connections on ")?.1.to_owned()));
    Ok((server, address.ok_or("the server did not start")?))
}
