use cordis::prelude::*;

#[component]
async fn greeter(port: u16) -> Result<()> {
    let name: String = port; //~
    if name.is_empty() {
        return 1; //~
    }
    defer!(port.close()); //~
    Some(()) //~
}

#[effect]
async fn count(_: &Scope) -> u8 {
    "1".parse::<u8>()? //~
}

fn main() {}
