use cordis::prelude::*;

struct Lookup;

fn host(root: &Root) {
    root.bail(Lookup).ok(); //~
    root.on(|_: &Lookup| Some(1)); //~
}

fn main() {}
