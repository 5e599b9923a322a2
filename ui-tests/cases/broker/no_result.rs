use cordis::prelude::*;

#[service(broker)]
trait Search {
    fn size(&self) -> usize; //~
}

fn main() {}
