//! The log, in a program of its own, since it floods what all tests of a program share.

mod support;

use cordis::loader::json;

use crate::support::*;

#[tokio::test]
async fn the_log_is_bounded_and_a_flood_pushes_out_only_its_own_lines() {
    let host = Host::start(&format!("{SHOP}- {{ id: flood, name: chatty, config: 6000 }}\n")).await;
    let flood = column(&host.get("logs?key=entry:flood").await["lines"], "text");
    assert!(flood[0].as_str().unwrap().starts_with("line 5800 "));
    assert!(flood[0].as_str().unwrap().len() <= 2000 + '…'.len_utf8());
    assert_eq!(
        column(&host.get("logs?key=entry:db").await["lines"], "text"),
        json!(["connected pool=8"])
    );
    assert_eq!(host.get("logs?problems=true&key=entry:orders").await["lines"][0]["text"], HOSTILE);

    // Many fibers together do push out the oldest.
    host.append(&"- { name: chatty, config: 200 }\n".repeat(25));
    host.loader.reload().await.unwrap();
    host.loader.settle().await;
    assert_eq!(host.get("logs?key=entry:db").await["lines"], json!([]));
}
