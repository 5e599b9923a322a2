//! What a call carries, and how it can fail.

use std::time::Duration;

use cordis::remote::RemoteError;
use futures_util::StreamExt;
use lab::{Abacus, MathError, Sample};
use serde_json::{Value, json};

use crate::{consumer::*, processes::*};

/// Other versions of this crate must arrive at the same subject.
const ABACUS: &str = "cordis.abacus.4b97fe7c0ba8de71";

#[tokio::test]
#[ignore = "needs nats-server"]
async fn arguments_results_errors_and_panics_cross_over() {
    let server = Server::start().await;
    let _workers = (server.worker("a").await, server.worker_with("b", "name: abacus-export").await);
    let (one, other) =
        (Consumer::of(&server, quick()), Consumer::<dyn Abacus>::of(&server, quick()));
    let (lab, abacus): (cordis::Service<dyn lab::Lab>, _) =
        (one.service().await, other.service().await);

    let sample = Sample { mass: 0.1 + 0.2, count: u128::MAX };
    let mixed = lab.mix(&[0, 255], &sample, Some((-1, '\n'))).await.unwrap();
    assert_eq!(mixed, ["[0, 255]", &format!("{sample:?}"), "Some((-1, '\\n'))"]);
    assert_eq!(lab.repeat("é\"\r\n", 2).await.unwrap(), "é\"\r\né\"\r\n");
    assert_eq!(abacus.divide(7, 0).await, Err(MathError::ByZero { dividend: 7 }));
    assert_eq!(fault(lab.fail(false).await), RemoteError::Failed("out of reagent".into()));
    assert_eq!(fault(lab.fail(true).await), RemoteError::Panicked);
    let no_number = fault(lab.mix(&[], &Sample { mass: f64::NAN, count: 0 }, None).await);
    assert!(matches!(no_number, RemoteError::BadRequest(why) if why.starts_with("argument 2")));
    assert_eq!(lab.who().await.unwrap(), "a");
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_payload_over_the_servers_limit_harms_no_other_call() {
    let server = Server::with("max_payload: 2048", &[]).await;
    let mut worker = server.worker("a").await;
    let consumer: Consumer = Consumer::of(&server, quick());
    let lab = consumer.service().await;
    let bystander = hold(&lab, 1);
    worker.until("began 1").await;

    // Each size across the limit, where the headers and the JSON around it decide.
    let (mut sent, mut returned) = (Vec::new(), Vec::new());
    for size in 1980..2060 {
        sent.push(lab.repeat(&"x".repeat(size), 0).await.err().map(|it| fault::<()>(Err(it))));
        returned.push(lab.repeat("x", size).await.err().map(|it| fault::<()>(Err(it))));
    }
    sent.dedup();
    returned.dedup();
    assert_eq!(sent, [None, Some(RemoteError::RequestTooLarge { limit: 2048 })]);
    assert_eq!(returned, [None, Some(RemoteError::ReplyTooLarge { limit: 2048 })]);
    worker.release().await;
    assert_eq!(bystander.await.unwrap().unwrap(), "a");
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn any_client_can_call_by_the_documented_format_and_gets_a_fault_for_a_malformed_request() {
    let server = Server::start().await;
    let _worker = server.worker_with("a", "name: abacus-export").await;
    Consumer::<dyn Abacus>::of(&server, quick()).service().await;
    let client = async_nats::connect(server.url()).await.unwrap();
    let ask = async |subject: String, payload: &[u8]| {
        let reply = client.request(subject, payload.to_vec().into()).await.unwrap();
        serde_json::from_slice::<Value>(&reply.payload).unwrap()
    };
    let listed = ask("$SRV.PING.cordis-abacus".into(), b"").await;
    assert_eq!(
        format!("cordis.abacus.{}", listed["metadata"]["fingerprint"].as_str().unwrap()),
        ABACUS
    );

    let (deep, long) = ("[".repeat(500_000), format!("[1, \"{}\"]", "é".repeat(500_000)));
    for payload in [
        &b""[..],
        b"\xff",
        b"{}",
        b"[1]",
        b"[1, 2, 3]",
        b"[1, 2] x",
        deep.as_bytes(),
        long.as_bytes(),
    ] {
        assert!(ask(format!("{ABACUS}.divide"), payload).await["fault"]["bad_request"].is_string());
    }
    let unknown = ask(format!("{ABACUS}.who"), b"[]").await;
    assert_eq!(unknown, json!({ "fault": { "bad_request": "there is no method `who`" } }));
    assert_eq!(ask(format!("{ABACUS}.divide"), b"[6, 3]").await, json!({ "ok": 2 }));
    let by_zero = ask(format!("{ABACUS}.divide"), b"[6, 0]").await;
    assert_eq!(by_zero, json!({ "err": { "ByZero": { "dividend": 6 } } }));
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_malformed_reply_fails_only_its_own_call() {
    let server = Server::start().await;
    let mut worker = server.worker_with("a", "name: abacus-export").await;
    let consumer = Consumer::<dyn Abacus>::of(&server, quick());
    let abacus = consumer.service().await;
    worker.kill().await;
    consumer.until("no process exports").await;

    let mock = async_nats::connect(server.url()).await.unwrap();
    let mut requests = mock.subscribe(format!("{ABACUS}.divide")).await.unwrap();
    // The answer to this shows that the server has the subscription.
    mock.request("nobody", <_>::default()).await.unwrap_err();
    let mut answered = async |reply: &'static str| {
        let answer = async {
            let request = requests.next().await.unwrap();
            mock.publish(request.reply.unwrap(), reply.into()).await.unwrap();
        };
        tokio::join!(abacus.divide(1, 1), answer).0
    };
    for reply in ["", "1", r#"{"ok":"one"}"#, r#"{"err":1}"#, r#"{"fault":"new_kind"}"#] {
        assert!(matches!(answered(reply).await, Err(MathError::Remote(RemoteError::BadReply(_)))));
    }
    assert_eq!(answered(r#"{"ok":1}"#).await, Ok(1));
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn the_provider_refuses_calls_beyond_its_limit_and_ends_one_at_its_deadline() {
    let server = Server::start().await;
    let worker = server.worker_with("a", "name: lab-export, config: { max_in_flight: 1 }").await;
    let consumer: Consumer = Consumer::of(&server, quick().timeout(Duration::from_secs(2)));
    let lab = consumer.service().await;
    let stuck = hold(&lab, 1);
    worker.until("began 1").await;
    assert_eq!(fault(lab.who().await), RemoteError::Busy);

    assert_eq!(fault(stuck.await.unwrap()), RemoteError::TimedOut);
    in_time(async { while lab.who().await.is_err() {} }).await;
    assert!(!worker.log().contains("ended 1"));
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn the_consumer_sends_no_more_than_its_limit_at_once() {
    let server = Server::start().await;
    let mut worker = server.worker("a").await;
    let consumer: Consumer = Consumer::of(&server, quick().max_in_flight(1));
    let lab = consumer.service().await;
    let calls = [hold(&lab, 1), hold(&lab, 2)];
    worker.until("began 1").await;
    // Had the second been sent, it would have begun before this one's round trip.
    let other: Consumer = Consumer::of(&server, quick());
    other.service().await.who().await.unwrap();

    for call in calls {
        worker.release().await;
        call.await.unwrap().unwrap();
    }
    worker.until("ended 2").await;
    assert!(worker.log().find("ended 1") < worker.log().find("began 2"));
}
