use cordis::prelude::*;

#[service]
trait Store {}

fn host(root: &Root) {
    root.provide::<dyn Store>("not a store").ok(); //~
}

fn main() {}
