use cordis::prelude::*;

struct Plain;

#[component]
impl Plain { //~
    async fn activate(&self, ctx: &Ctx<Self>) {
        ctx.is_leaving();
    }
}

fn main() {}
