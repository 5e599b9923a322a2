use cordis::prelude::*;

#[service]
trait Store {
    fn len(&self) -> usize;
}

#[component]
#[inject(store: dyn Store)]
async fn unfinished_call(ctx: &Ctx<Self>) {
    defer!(println!("bye"));
    ctx.store().; //~
}

#[component]
#[inject(store: )] //~
async fn unfinished_attribute(ctx: &Ctx<Self>) {
    ctx.store().len();
}

#[component]
#[provide()] //~
async fn unfinished_provision() -> u8 {
    1
}

app! {
    struct Unfinished {
        unfinished_call = , //~
        unfinished_attribute,
    }
}

fn the_rest_still_compiles(root: &Root) -> Result<()> {
    root.mount::<unfinished_call>(())?;
    root.mount::<unfinished_provision>(())?;
    root.mount::<Unfinished>(())?;
    Ok(())
}

fn main() {}
