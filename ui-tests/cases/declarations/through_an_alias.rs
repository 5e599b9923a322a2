use cordis::prelude::*;
use storage::Audit;
use storage::Audit as Renamed;

type Alias = Audit;

#[component]
#[inject(audit: Alias)] //~
#[provide(Audit)]
async fn injects_its_own() -> Audit {
    Audit
}

#[component]
#[provide(Audit, Renamed)] //~
async fn provides_twice() -> (Audit, Audit) {
    (Audit, Audit)
}

#[component]
#[inject(first: Audit, second: Renamed)] //~
async fn injects_twice() {}

#[component]
#[inject(first: Audit, second: Option<Alias>)] //~
async fn required_and_optional() {}

app! { struct Site { injects_its_own } }

fn main() {}
