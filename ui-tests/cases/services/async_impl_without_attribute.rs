use cordis::prelude::*;

#[service]
trait Store {
    async fn flush(&self);
}

struct Disk;

impl Store for Disk {
    async fn flush(&self) {} //~
}

fn main() {}
