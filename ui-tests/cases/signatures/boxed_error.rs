use cordis::prelude::*;

fn start(started: Result<()>) -> Result<(), Box<dyn std::error::Error>> {
    started?; //~
    Ok(())
}

fn main() {}
