// ANCHOR: all
//! A service, its provider and its consumer.

use cordis::prelude::*;

#[service]
trait Log {
    fn write(&self, line: &str);
}

struct Printer;

impl Log for Printer {
    fn write(&self, line: &str) {
        println!("printer: {line}");
    }
}

#[component]
#[provide(dyn Log)]
async fn printer() -> Printer {
    Printer
}

// ANCHOR: greeter
#[component]
#[inject(log: dyn Log)]
async fn greeter(ctx: &Ctx<Self>) {
    ctx.log().write("hello");
    defer!(ctx.log().write("goodbye"));
}
// ANCHOR_END: greeter

#[tokio::main]
async fn main() -> Result<()> {
    let root = Root::new();
    let greeter = root.mount::<greeter>(())?;
    println!("the greeter is {}", greeter.state());

    root.mount::<printer>(())?;
    root.settle().await;
    println!("the greeter is {}", greeter.state());
    Ok(root.shutdown().await?)
}
// ANCHOR_END: all
