use cordis::prelude::*;

pub struct Query(pub String);

#[service(remote)]
trait Search {
    async fn find(&self, query: &Query) -> Result<u32>; //~
}

fn main() {}
