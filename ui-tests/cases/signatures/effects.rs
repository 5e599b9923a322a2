use cordis::prelude::*;

#[effect]
async fn no_context(room: String) { //~
    defer!(println!("{room}"));
}

#[effect]
async fn borrows(_: &Scope, room: &str) { //~
    defer!(println!("{room}"));
}

fn main() {}
