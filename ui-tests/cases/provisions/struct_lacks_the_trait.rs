use cordis::prelude::*;

#[service]
trait Store {}

#[component]
#[provide(Self, dyn Store)] //~
struct Memory;

fn main() {}
