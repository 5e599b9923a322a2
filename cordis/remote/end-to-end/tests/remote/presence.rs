//! Providers that come and go.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    time::Duration,
};

use cordis::{
    loader::{Loader, Options},
    prelude::*,
    remote::{Connection, RemoteError},
};
use lab::Lab;

use crate::{consumer::*, processes::*};

const NOBODY: &str = "`import` is not ready: no process exports `lab`";
const NO_SERVER: &str = "`import` is not ready: there is no connection to the NATS server";

#[tokio::test]
#[ignore = "needs nats-server"]
async fn consumers_run_while_some_process_exports_the_service() {
    let server = Server::start().await;
    let consumer: Consumer = Consumer::of(&server, quick());
    consumer.until(NOBODY).await;
    consumer.root.settle().await;
    assert_eq!((consumer.user.state(), consumer.import.state()), (State::Pending, State::Pending));

    for signal in ["TERM", "KILL"] {
        let worker = server.worker("a").await;
        let lab = consumer.service().await;
        assert_eq!(lab.who().await.unwrap(), "a");
        worker.signal(signal).await;
        consumer.until(NOBODY).await;
        assert_eq!(fault(lab.who().await), RemoteError::NoProvider);
    }
    consumer.root.shutdown().await.unwrap();
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_provider_or_a_server_that_goes_silent_is_withdrawn_until_it_returns() {
    let server = Server::start().await;
    let worker = server.worker("a").await;
    let consumer: Consumer = Consumer::of(&server, quick());
    for process in [&worker, &server.process] {
        consumer.service().await;
        process.signal("STOP").await;
        consumer.until("`import` is not ready").await;
        process.signal("CONT").await;
        assert_eq!(consumer.service().await.who().await.unwrap(), "a");
    }
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn two_workers_share_the_load_and_one_is_killed_in_the_middle_of_a_call() {
    let server = Server::start().await;
    let (mut a, mut b) = (server.worker("a").await, server.worker("b").await);
    let consumer: Consumer = Consumer::of(&server, quick().timeout(Duration::from_secs(3)));
    let lab = consumer.service().await;
    reach(&lab, &["a", "b"]).await;

    let (mut changes, call) = (consumer.root.changes(), hold(&lab, 1));
    let is_a = tokio::select! { () = a.until("began 1") => true, () = b.until("began 1") => false };
    let (victim, survivor, label) = if is_a { (&mut a, &b, "b") } else { (&mut b, &a, "a") };
    victim.kill().await;
    let error = fault(call.await.unwrap());
    assert!(error == RemoteError::TimedOut && error.may_have_run());
    for _ in 0..20 {
        assert_eq!(lab.who().await.unwrap(), label);
    }
    assert!(!survivor.log().contains("began"), "the call was repeated");
    assert_eq!(futures_util::FutureExt::now_or_never(changes.recv()), None);
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn both_ends_outlast_a_restart_of_the_server_and_send_nothing_late() {
    let mut server = Server::start().await;
    let worker = server.worker("a").await;
    let consumer: Consumer = Consumer::of(&server, quick());
    let lab = consumer.service().await;

    server.process.kill().await;
    consumer.until(NO_SERVER).await;
    assert_eq!(fault(lab.hold(1).await), RemoteError::Disconnected);
    server.start_again().await;
    assert_eq!(consumer.service().await.who().await.unwrap(), "a");
    assert!(!worker.log().contains("began"));
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn both_ends_can_start_before_the_server_and_stop_without_it() {
    let mut server = Server::start().await;
    server.process.kill().await;
    let mut worker = server.worker("a").await;
    let consumer: Consumer = Consumer::of(&server, quick());
    consumer.until(NO_SERVER).await;
    server.start_again().await;
    assert_eq!(consumer.service().await.who().await.unwrap(), "a");

    server.process.kill().await;
    consumer.until(NO_SERVER).await;
    worker.signal("TERM").await;
    assert!(worker.exit().await);
    in_time(consumer.root.shutdown()).await.unwrap();
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_graceful_exit_finishes_its_calls_before_the_providers_inverses() {
    let server = Server::start().await;
    let mut worker = server.worker("a").await;
    let consumer: Consumer = Consumer::of(&server, quick());
    let call = hold(&consumer.service().await, 1);
    worker.until("began 1").await;
    worker.signal("TERM").await;
    consumer.until(NOBODY).await;

    worker.release().await;
    assert_eq!(call.await.unwrap().unwrap(), "a");
    assert!(worker.exit().await);
    let log = worker.log();
    assert!(log.find("ended 1").unwrap() < log.find("closed the bench").unwrap());
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs nats-server"]
async fn workers_that_are_replaced_under_load_fail_no_call() {
    let mut server = Server::start().await;
    let mut old = server.worker("w0").await;
    // This one has served calls on an earlier connection, which the server has not counted.
    let consumer: Consumer = Consumer::of(
        &server,
        quick().heartbeat(Duration::from_secs(1)).timeout(Duration::from_secs(10)),
    );
    let lab = consumer.service().await;
    for _ in 0..100 {
        lab.who().await.unwrap();
    }
    server.process.kill().await;
    consumer.until(NO_SERVER).await;
    server.start_again().await;
    let (lab, is_over) = (consumer.service().await, Arc::<AtomicBool>::default());

    let load = Vec::from_iter((0..32).map(|_| {
        let (lab, is_over) = (lab.clone(), is_over.clone());
        tokio::spawn(async move {
            while !is_over.load(SeqCst) {
                lab.who().await.unwrap();
            }
        })
    }));
    for label in (1..=10).map(|number| format!("w{number}")) {
        let new = server.worker(&label).await;
        reach(&lab, &[&label]).await;
        old.signal("TERM").await;
        assert!(old.exit().await);
        old = new;
    }
    is_over.store(true, SeqCst);
    for caller in load {
        caller.await.unwrap();
    }
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn another_interface_keeps_the_consumer_pending_and_says_how_it_differs() {
    #[service(remote, name = "abacus")]
    trait Narrower {
        async fn divide(&self, dividend: i32, divisor: i64) -> Result<i64, lab::MathError>;
    }

    #[service(remote, name = "abacus")]
    trait Respelt {
        async fn divide(&self, a: &i64, b: i64) -> std::result::Result<i64, lab::MathError>;
    }

    let server = Server::start().await;
    let _worker = server.worker_with("a", "name: abacus-export").await;
    let consumer = Consumer::<dyn Narrower>::of(&server, quick());
    consumer.until("`abacus` is exported with another interface").await;
    consumer.until("\n  only here: divide(i32, i64) -> Result<i64, MathError>").await;
    consumer.until("\n  only there: divide(i64, i64) -> Result<i64, MathError>").await;
    assert_eq!(consumer.user.state(), State::Pending);

    let consumer = Consumer::<dyn Respelt>::of(&server, quick());
    assert_eq!(consumer.service().await.divide(&6, 3).await, Ok(2));
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn two_interfaces_of_one_name_never_get_each_others_calls() {
    let server = Server::start().await;
    let _other = server.worker_with("other", "name: abacus-export, config: { name: lab }").await;
    let consumer: Consumer = Consumer::of(&server, quick());
    consumer.until("another interface").await;
    let mut worker = server.worker("a").await;
    let lab = consumer.service().await;
    for _ in 0..20 {
        assert_eq!(lab.who().await.unwrap(), "a");
    }
    worker.kill().await;
    consumer.until("another interface").await;
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn an_import_that_is_waiting_follows_a_new_name_and_a_new_server() {
    let (empty, server) = (Server::start().await, Server::start().await);
    let _worker = server.worker_with("a", "name: lab-export, config: { name: east }").await;
    let consumer: Consumer = Consumer::of(&empty, quick());
    consumer.until(NOBODY).await;
    consumer.import.update(quick().name("east"));
    consumer.until("no process exports `east`").await;
    consumer.connection.update(Connection::new(server.url()));
    assert_eq!(consumer.service().await.who().await.unwrap(), "a");
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_strict_file_starts_without_the_provider_and_can_put_it_behind_a_broker() {
    let (server, root) = (Server::start().await, Root::new());
    let file = server.folder.path().join("consumer.yml");
    let text = format!(
        "- {{ name: nats, config: {{ url: '{}' }} }}\n\
         - {{ name: lab-broker }}\n\
         - name: cordis:group\n  isolate: {{ lab: true }}\n  config:\n\
         \x20   - {{ name: lab-import, config: {{ heartbeat: 300 }} }}\n\
         \x20   - {{ name: lab-backend, config: {{ name: far }} }}",
        server.url()
    );
    std::fs::write(&file, text).unwrap();
    Loader::start(&root, Options::default().file(&file).strict()).await.unwrap();
    let (lab, mut changes) = (root.get::<dyn Lab>().unwrap(), root.changes());
    assert!(lab.who().await.unwrap_err().is::<cordis::broker::NoProvider>());

    let _worker = server.worker("a").await;
    while in_time(changes.recv())
        .await
        .is_some_and(|it| (it.fiber.name, it.to) != ("backend", State::Active))
    {}
    assert_eq!(lab.who().await.unwrap(), "a");
}
