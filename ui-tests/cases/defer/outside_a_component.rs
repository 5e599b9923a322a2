use cordis::prelude::*;

async fn helper(name: String) {
    defer!(println!("{name}")); //~
}

fn main() {}
