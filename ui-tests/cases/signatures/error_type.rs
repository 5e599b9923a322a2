use cordis::prelude::*;

struct Oops;

#[component]
async fn fragile() -> Result<(), Oops> { //~
    Err(Oops)
}

fn main() {}
