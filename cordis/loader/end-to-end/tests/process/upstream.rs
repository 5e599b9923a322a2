//! A supervised connection, against a server that is down, comes up, hangs up and hangs.

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{TcpListener, TcpSocket, TcpStream},
};

use crate::host::Host;

/// A port that is ours, and that refuses connections until it listens.
fn reserve_port() -> TcpSocket {
    let socket = TcpSocket::new_v4().unwrap();
    socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
    socket
}

fn entries(socket: &TcpSocket, fields: &str) -> String {
    let address = socket.local_addr().unwrap();
    format!("{{id: db, name: upstream, config: '{address}', {fields}}}, {{name: consumer}}")
}

async fn greet(listener: &TcpListener, greeting: &str) -> TcpStream {
    let (mut connection, _) = listener.accept().await.unwrap();
    connection.write_all(format!("{greeting}\n").as_bytes()).await.unwrap();
    connection
}

#[tokio::test]
async fn it_outlasts_a_server_that_is_down_hangs_up_and_hangs() {
    let socket = reserve_port();
    let policy = "restart: {delay: 100ms}, timeout: {load: 1s}, required: true";
    let mut host = Host::start(&entries(&socket, policy), &[]);
    host.expect("(retry 2)").await;

    let listener = socket.listen(8).unwrap();
    let connection = greet(&listener, "hello").await;
    host.expect("consumer got hello").await;
    host.expect_anywhere("has recovered").await;

    drop(connection);
    let (mut silent, _) = listener.accept().await.unwrap();
    let read = silent.read(&mut [0]).await.unwrap();
    assert_eq!(read, 0, "the load that hangs is dropped, and its connection with it");

    let _connection = greet(&listener, "hello again").await;
    let exit = host.stop_after("consumer got hello again").await;
    exit.assert(0, &[]);

    let (logged, printed): (Vec<_>, Vec<_>) = exit.log.lines().partition(|it| it.contains('`'));
    let life = |greeting| [greeting, "consumer stopped", "upstream closed"];
    assert_eq!(printed, [life("consumer got hello"), life("consumer got hello again")].concat());

    // The server may have taken longer than one pause to come up.
    let refusals = exit.log.matches("refused").count();
    let mut expected = Vec::new();
    let failure = |error: &str, retry| {
        [("ERROR", format!("`upstream` failed: {error}")), ("WARN", format!("(retry {retry})"))]
    };
    let recovery = |retry| ("INFO", format!("`upstream` has recovered, at retry {retry}"));
    expected.extend((1..=refusals).flat_map(|retry| failure("Connection refused", retry)));
    expected.push(recovery(refusals));
    expected.extend(failure("the server hung up", refusals + 1));
    expected.extend(failure("the load took over 1s", refusals + 2));
    expected.push(recovery(refusals + 2));

    assert_eq!(logged.len(), expected.len(), "{}", exit.log);
    for (line, (level, text)) in logged.iter().zip(expected) {
        let is_right = [level, r#"entry="db""#, &text].iter().all(|part| line.contains(part));
        assert!(is_right, "no {level} {text:?} in its place:\n{}", exit.log);
    }
}

#[tokio::test]
async fn it_exits_with_1_when_a_required_connection_has_used_its_attempts() {
    let socket = reserve_port();
    let policy = "restart: {delay: 10ms, attempts: 2}, required: true";
    let exit = Host::start(&entries(&socket, policy), &[]).exit().await;
    exit.assert(1, &["(retry 1 of 2)", "(retry 2 of 2)", "`upstream` is required"]);
    exit.assert_lacks("consumer got");
}
