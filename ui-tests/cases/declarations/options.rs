use cordis::prelude::*;

#[component(nmae = "greeter")] //~
async fn typo() {}

#[component(inject(store: dyn storage::Store))] //~
async fn nested() {}

#[service(mata = u8, name)] //~~
trait Store {}

#[effect(once)] //~
async fn with_option(_: &Scope) {}

fn main() {}
