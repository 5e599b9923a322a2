use cordis::prelude::*;

struct Policy;

#[service(meta = Policy)] //~
trait Files {}

#[component]
#[inject(audit: storage::Audit = "verbose")] //~
async fn no_metadata_here() {}

fn main() {}
