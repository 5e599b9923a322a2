use cordis::prelude::*;

#[service(broker)]
trait Search {
    async fn size(&self) -> std::io::Result<usize>; //~
}

fn main() {}
