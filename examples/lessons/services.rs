//! A service, its provider and its consumer; then another provider in its place.

use std::sync::Mutex;

use cordis::prelude::*;

// ANCHOR: service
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

#[component]
#[inject(log: dyn Log)]
async fn greeter(ctx: &Ctx<Self>) {
    ctx.log().write("hello");
    defer!(ctx.log().write("goodbye"));
}
// ANCHOR_END: service

// ANCHOR: diary
#[component]
#[provide(dyn Log)]
struct Diary {
    lines: Mutex<Vec<String>>,
}

#[component]
impl Diary {
    async fn activate(&self) {
        defer!(println!("diary: {:?}", self.lines.lock().unwrap()));
    }
}

impl Log for Diary {
    fn write(&self, line: &str) {
        self.lines.lock().unwrap().push(line.to_owned());
    }
}
// ANCHOR_END: diary

// ANCHOR: main
#[tokio::main]
async fn main() -> Result<()> {
    let root = Root::new();
    let greeter = root.mount::<greeter>(())?;
    println!("the greeter is {}", greeter.state());

    let printer = root.mount::<printer>(())?;
    root.settle().await;

    println!("-- swap");
    printer.dispose();
    root.mount::<Diary>(())?;
    root.settle().await;

    println!("-- shutdown");
    Ok(root.shutdown().await?)
}
// ANCHOR_END: main
