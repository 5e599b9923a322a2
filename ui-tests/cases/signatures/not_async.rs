use cordis::prelude::*;

#[component]
fn greeter(ctx: &Ctx<Self>) { //~
    defer!(println!("{}", ctx.is_leaving()));
}

#[effect]
fn subscribe(_: &Scope) {} //~

app! { struct Site { greeter } }

fn main() {}
