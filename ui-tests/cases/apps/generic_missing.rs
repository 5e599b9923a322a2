#![deny(deprecated)]
use cordis::prelude::*;
#[service]
struct Buffer<const N: usize>;

#[component]
#[provide(Buffer<N>)]
async fn buffer<const N: usize>() -> Buffer<N> {
    Buffer
}

#[component]
#[inject(large: Buffer<1024>)]
async fn reader() {}

app! {
    struct Site {
        buffer<1>,
        reader, //~
    }
}

app! {
    struct Hosted { buffer<1>, reader, extern Buffer<1024> }
}

fn main() {}
