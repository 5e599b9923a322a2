use cordis::prelude::*;

#[component]
async fn counter() { //~
    let count = std::rc::Rc::new(1);
    tokio::task::yield_now().await;
    println!("{count}");
}

fn main() {}
