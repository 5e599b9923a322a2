use cordis::prelude::*;

#[service]
trait Store {}

#[component]
#[provide(dyn Store)]
async fn forgetful() -> Result<()> { //~
    Ok(())
}

#[component]
#[provide(dyn Store)]
async fn no_return_type() {} //~

fn main() {}
