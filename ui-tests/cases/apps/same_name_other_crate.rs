use cordis::prelude::*;

#[component]
#[inject(store: dyn storage::Store)]
async fn notes() {}

app! { struct Site { archive::Tape, notes } } //~

fn main() {}
