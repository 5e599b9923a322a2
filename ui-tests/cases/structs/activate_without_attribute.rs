use cordis::prelude::*;

#[component]
struct Visits; //~

impl Visits {
    async fn activate(&self, _: &Ctx<Self>) {}
}

fn main() {}
