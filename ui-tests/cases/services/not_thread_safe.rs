use cordis::prelude::*;

#[service]
struct Counter(std::cell::Cell<u64>); //~

fn main() {}
