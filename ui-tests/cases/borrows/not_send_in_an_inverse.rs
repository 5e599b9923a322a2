use cordis::prelude::*;

#[component]
async fn counter() { //~
    let count = std::rc::Rc::new(1);
    defer!(println!("{count}"));
}

fn main() {}
