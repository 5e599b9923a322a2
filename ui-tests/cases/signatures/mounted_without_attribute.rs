use cordis::prelude::*;

async fn server() {}

fn start(root: &Root) {
    root.mount::<server>(()); //~
}

fn main() {}
