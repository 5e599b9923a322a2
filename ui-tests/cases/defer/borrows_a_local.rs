use cordis::prelude::*;

#[component]
async fn greeter() {
    let name = String::from("world");
    let borrowed = &name; //~
    defer!(println!("bye, {borrowed}"));
}

fn main() {}
