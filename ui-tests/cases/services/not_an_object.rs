use cordis::prelude::*;

#[service]
trait Store: Clone { //~
    const LIMIT: usize; //~
    fn get<T>(&self) -> T; //~
    fn open() -> u8; //~
    fn fork(&self) -> Self; //~
    fn keys(&self) -> impl Iterator<Item = String>; //~
    fn len(&self) -> usize;
}

#[component]
#[inject(store: dyn Store)]
async fn user(ctx: &Ctx<Self>) {
    ctx.store().len();
}

fn main() {}
