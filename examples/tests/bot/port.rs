//! The bot's ports: who may use them, and many at once.

use tempfile::tempdir;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
    task::JoinSet,
};

use crate::{
    process::{Bot, CONFIG},
    start,
};

/// As the first release has it, with the adapter `http` and no built-in entry.
const RELEASED: &str = include_str!("released.yml");

async fn exchange(address: &str, head: &str, body: &str) -> String {
    let length = body.len();
    let request = format!("{head}\r\nconnection: close\r\ncontent-length: {length}\r\n\r\n{body}");
    let mut stream = TcpStream::connect(address).await.unwrap();
    stream.write_all(request.as_bytes()).await.unwrap();
    let mut response = String::new();
    stream.read_to_string(&mut response).await.unwrap();
    response
}

#[tokio::test]
async fn with_either_file_it_answers_and_refuses_a_foreign_host_or_origin() {
    for config in [CONFIG, RELEASED] {
        let folder = tempdir().unwrap();
        std::fs::write(folder.path().join("cordis.yml"), config).unwrap();
        let mut bot = Bot::start(folder.path()).await;
        assert_eq!(bot.connect().await.say("note key secret").await, "saved `key`");

        let address = format!("127.0.0.1:{}", bot.port);
        for headers in ["host: evil.example", "host: localhost\r\norigin: http://evil.example"] {
            let head = format!("POST /message HTTP/1.1\r\n{headers}");
            assert!(exchange(&address, &head, "forget key").await.starts_with("HTTP/1.1 403"));
        }
        assert_eq!(bot.say("note key").await, "secret");
        bot.stop("TERM").await;
        assert_eq!(std::fs::read_to_string(folder.path().join("cordis.yml")).unwrap(), config);
    }
}

#[tokio::test]
async fn with_the_released_file_a_taken_port_still_stops_the_start() {
    let folder = tempdir().unwrap();
    std::fs::write(folder.path().join("cordis.yml"), RELEASED).unwrap();
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let port = taken.local_addr().unwrap().port().to_string();
    let (status, log) = Bot::spawn(folder.path(), &port).exit().await;
    assert!(!status.success() && log.contains("is already in use"), "{log}");
}

#[tokio::test]
async fn escape_codes_from_the_network_are_shown_as_text() {
    let (_folder, mut bot) = start().await;
    let mut connection = bot.connect().await;
    connection.say("remind 0 \x1b[2J\rtea").await;
    assert_eq!(bot.hear("tea").await, [r"reminder: \u{1b}[2J\rtea"]);
    connection.say("note bell \x07\u{9b}!").await;
    assert_eq!(bot.say("notes").await, r"bell: \u{7}\u{9b}!");
}

#[tokio::test]
async fn clients_that_never_finish_their_headers_are_cut_off_and_the_store_works_on() {
    let folder = tempdir().unwrap();
    let impatient = CONFIG.replace("header_timeout: 5s", "header_timeout: 300ms");
    std::fs::write(folder.path().join("cordis.yml"), impatient).unwrap();
    let mut bot = Bot::start(folder.path()).await;
    let mut stalled = Vec::new();
    for _ in 0..130 {
        let mut connection = bot.connect().await;
        connection.0.write_all(b"POST /message HTTP/1.1\r\nho").await.unwrap();
        stalled.push(connection);
    }
    assert_eq!(bot.say("note still works").await, "saved `still`");
    for mut connection in stalled {
        assert!(matches!(connection.0.read(&mut [0]).await, Ok(0) | Err(_)));
    }
}

#[tokio::test]
async fn of_many_writes_of_one_note_at_once_only_one_replaces_nothing() {
    let (_folder, bot) = start().await;
    let mut writes = JoinSet::new();
    for number in 0..200 {
        let address = format!("127.0.0.1:{}", bot.port);
        writes.spawn(async move {
            exchange(&address, "POST /message HTTP/1.1", &format!("note n {number}")).await
        });
    }
    let replies = writes.join_all().await;
    assert!(replies.iter().all(|reply| reply.contains("saved `n`")));
    assert_eq!(replies.iter().filter(|reply| !reply.contains("replacing")).count(), 1);
}

#[tokio::test]
async fn no_message_is_turned_away_while_the_store_is_switched() {
    let (_folder, mut bot) = start().await;
    let mut connection = bot.connect().await;
    let asking = async {
        loop {
            assert_eq!(connection.say("notes").await, "no notes");
        }
    };
    let switching = async {
        for store in ["memory", "sqlite"].repeat(3) {
            assert!(bot.say(&format!("store {store}")).await.starts_with("using"));
        }
    };
    tokio::select! {
        () = asking => {}
        () = switching => {}
    }
}

#[tokio::test]
async fn it_prints_the_address_of_a_console_that_knows_each_command_and_its_line() {
    let (_folder, mut bot) = start().await;
    let url =
        bot.startup.iter().find_map(|line| Some(line.split_once("the console is at http://")?.1));
    let (address, path) = url.unwrap().split_once('/').unwrap();
    let get =
        async |route| exchange(address, &format!("GET /{path}api/{route} HTTP/1.1"), "").await;
    let echo = get("node?key=entry:echo").await;
    assert!(echo.contains(r#""key":"echo","at":"examples/bot/plugins/echo/src/lib.rs:"#), "{echo}");
    assert!(get("logs?key=entry:messages").await.contains("taking messages at"));

    let tree = bot.say("tree").await;
    assert!(tree.contains(r#"under "echo" at examples/bot/plugins/echo/src/lib.rs:"#), "{tree}");
}
