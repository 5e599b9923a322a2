#![deny(deprecated)]
use cordis::prelude::*;

#[component]
async fn detached() {
    tokio::spawn(async {}); //~
    _ = tokio::spawn(async {});
}

#[component]
async fn server() {
    loop { //~
        tokio::task::yield_now().await;
    }
}

fn main() {}
