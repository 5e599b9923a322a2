use cordis::prelude::*;

#[service(remote)]
trait Search {
    async fn find(&self, word: &str) -> u32; //~
    async fn clear(&self); //~
}

fn main() {}
