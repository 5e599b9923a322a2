use cordis::prelude::*;

#[derive(Clone, serde::Deserialize)]
struct Greeting {
    name: String,
}

#[component]
async fn greeter(config: Greeting) {
    println!("hello, {}", config.name);
    defer!(println!("goodbye, {}", config.name));
}
