use cordis::prelude::*;

#[derive(serde::Serialize)]
pub struct Hit(pub u32);

#[derive(serde::Serialize, serde::Deserialize)]
pub struct NotFound;

#[service(remote)]
trait Search {
    async fn all(&self) -> Result<Vec<Hit>>; //~
    async fn first(&self) -> Result<u32, NotFound>; //~
    async fn size(&self) -> std::io::Result<u64>; //~
}

fn main() {}
