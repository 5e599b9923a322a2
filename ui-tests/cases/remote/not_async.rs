use cordis::prelude::*;

#[service(remote)]
trait Search {
    fn find(&self, word: &str) -> Result<u32>; //~
}

fn main() {}
