use cordis::prelude::*;

#[service]
type Name = String; //~

#[service(transparent)] //~
struct Pair(u8, u8);

fn main() {}
