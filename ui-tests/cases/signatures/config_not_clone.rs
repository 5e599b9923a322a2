use cordis::prelude::*;

struct Settings;

#[component]
async fn server(_: Settings) {} //~

#[component]
struct Client {
    #[config]
    settings: Settings, //~
}

fn main() {}
