use cordis::{Restart, Supervision, prelude::*};

#[component(restart = Restart::on_failure())] //~
async fn misplaced() {}

#[component(supervise = Restart::on_failure())] //~
async fn unwrapped() {}

app! {
    struct Site {
        supervise() { misplaced }, //~
        supervize(Supervision::default()) { misplaced }, //~
        supervise(Restart::never()) { unwrapped }, //~
    }
}

fn main() {
    let _ = Supervision::default();
}
