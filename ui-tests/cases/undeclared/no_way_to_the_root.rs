use cordis::prelude::*;

#[service]
struct Secret;

#[component]
async fn nosy(ctx: &Ctx<Self>) {
    let (scope, other): (&Scope, &Scope) = (ctx, ctx);
    scope.get::<Secret>(); //~
    other.shutdown(); //~
}

fn main() {}
