#![deny(deprecated)]
use cordis::prelude::*;
#[service]
trait Counter {
    fn bump(&mut self); //~
}

fn main() {}
