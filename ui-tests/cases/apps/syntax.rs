use cordis::prelude::*;

#[component]
async fn server(_: u16) {}

app! {
    struct Site {
        server(8080), //~
        server: 8080, //~
        isolat(dyn storage::Store) { server = 1 }, //~
        isolate() { server = 1 }, //~
        intercept(dyn storage::Store) { server = 1 }, //~
        dyn storage::Store, //~
    }
}

app! { server } //~

fn main() {}
