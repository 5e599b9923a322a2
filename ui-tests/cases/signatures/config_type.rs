use cordis::prelude::*;

#[derive(Clone)]
struct Settings {
    port: u16,
}

#[component]
async fn server(_: Settings) {}

app! {
    struct Site {
        server = 8080, //~
        server, //~
    }
}

fn host(root: &Root) -> Result<()> {
    let fiber = root.mount::<server>(())?; //~
    fiber.update("8080"); //~
    Ok(())
}

fn main() {}
