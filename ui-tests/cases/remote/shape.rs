use cordis::prelude::*;

#[service(remote)]
trait Repo<T> {} //~

#[service(remote)]
trait Search: std::fmt::Display {} //~

#[service(remote)]
trait Owned {
    async fn take(self: std::sync::Arc<Self>) -> Result<()>; //~
}

#[service(remote)] //~
pub struct Index;

#[service(remote = true)] //~
trait Flagged {}

fn main() {}
