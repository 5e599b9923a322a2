use cordis::prelude::*;

#[service]
struct Buffer<const N: usize>;

#[component]
#[provide(Buffer<N>)]
async fn buffer<const N: usize>() -> Buffer<N> {
    Buffer
}

app! {
    struct Small { buffer<1> }
}

app! {
    struct Site {
        Small,
        buffer<1024>,
        isolate(Buffer<1024>) { buffer<1024> },
        buffer<{ 32 * 32 }>, //~
    }
}

fn main() {}
