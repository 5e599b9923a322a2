use cordis::prelude::*;

#[service]
trait Store {
    fn len(&self) -> usize;
}

#[derive(Clone)]
struct Settings {
    port: u16,
}

#[component]
async fn context_by_value(ctx: Ctx<Self>) { //~
    ctx.is_leaving();
}

#[component]
async fn borrowed_config(settings: &Settings) { //~
    println!("{}", settings.port);
}

#[component]
async fn two_configs(host: String, port: u16) { //~
    println!("{host}:{port}");
}

#[component]
async fn service_as_parameter(store: Service<dyn Store>) { //~
    store.len();
}

fn main() {}
