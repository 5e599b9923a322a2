use cordis::prelude::*;

#[component]
#[inject(audit: storage::Audit)]
async fn auditor() {}

app! {
    struct Site {
        storage::plain_store,
        storage::plain_store, //~
        isolat(storage::Audit) { auditor }, //~
        auditor,
    }
}

fn main() {}
