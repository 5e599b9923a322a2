use cordis::prelude::*;

#[component]
async fn server(_: u16) {}

fn host(root: &Root) {
    root.mount::<server>(server(80)).ok(); //~
}

fn main() {}
