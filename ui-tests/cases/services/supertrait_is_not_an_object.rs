use cordis::prelude::*;

trait Fork {
    fn fork(&self) -> Self;
}

#[service]
trait Store: Fork {} //~

fn main() {}
