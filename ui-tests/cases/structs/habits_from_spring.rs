#![deny(deprecated)]
#![allow(dead_code)]
use cordis::prelude::*;

#[service]
struct Db;

#[service]
struct Bean {
    #[inject] //~
    db: Service<Db>,
}

#[component]
struct Users {
    #[inject]
    all: Vec<Service<Db>>, //~
}

#[component]
impl Users {
    fn new(#[inject] _db: Service<Db>) {} //~

    #[init] //~
    async fn warm(&self) {}

    async fn deactivate(&self) {} //~
}

fn main() {}
