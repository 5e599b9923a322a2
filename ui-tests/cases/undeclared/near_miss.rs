use cordis::prelude::*;

#[service]
trait Store {
    fn len(&self) -> usize;
}

#[component]
#[inject(store: dyn Store)]
async fn typo_in_the_body(ctx: &Ctx<Self>) {
    println!("{}", ctx.stroe().len()); //~
}

#[component]
#[inject(stor: dyn Store)]
async fn typo_in_the_attribute(context: &Ctx<Self>) {
    context.store(); //~
}

fn main() {}
