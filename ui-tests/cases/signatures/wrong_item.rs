use cordis::prelude::*;

#[component] //~
enum Mode {}

#[service] //~
fn function() {}

#[effect] //~
struct Step;

struct Plain;

impl Plain {
    #[component]
    async fn start(&self) {} //~
}

#[component]
struct Borrowing<'a>(&'a str); //~

fn main() {}
