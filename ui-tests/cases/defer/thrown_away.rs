#![deny(deprecated)]
use cordis::prelude::*;
async fn flush() {}

#[component]
async fn writer() {
    defer!(_ = || flush()); //~
    defer!(_ = flush()); //~
    defer!(_ = tokio::spawn(flush()));
}

fn main() {}
