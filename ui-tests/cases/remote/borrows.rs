use cordis::prelude::*;

#[service(remote)]
trait Search {
    async fn find(&self, word: Option<&str>) -> Result<u32>; //~
    async fn fill(&self, buffer: &mut Vec<u8>) -> Result<()>; //~
    async fn name(&self) -> Result<&str>; //~
    async fn watch(&self, caller: &Caller) -> Result<()>; //~
}

fn main() {}
