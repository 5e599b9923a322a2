use cordis::prelude::*;

#[component]
async fn greeter(name: String) {
    defer!(println!("bye, {name}"));
    println!("hello, {name}"); //~
}

fn main() {}
