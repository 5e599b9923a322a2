use cordis::prelude::*;

#[service]
trait Store {
    async fn len(&self) -> u8;
}

struct Disk;

#[service]
impl Store for Disk {
    async fn len(&self) -> u16 { //~
        0
    }
}

fn main() {}
