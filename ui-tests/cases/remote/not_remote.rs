use cordis::prelude::*;

#[service]
trait Search {}

fn _start(root: &Root) {
    _ = root.mount::<cordis::remote::export<dyn Search>>(<_>::default()); //~
}

fn main() {}
