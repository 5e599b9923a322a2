//! Another provider takes the place of the first.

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

#[component]
#[inject(log: dyn Log)]
async fn greeter(ctx: &Ctx<Self>) {
    ctx.log().write("hello");
    defer!(ctx.log().write("goodbye"));
}

// ANCHOR: new
#[component]
#[provide(dyn Log)]
struct Diary {
    lines: std::sync::Mutex<Vec<String>>,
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

#[tokio::main]
async fn main() -> Result<()> {
    let root = Root::new();
    root.mount::<greeter>(())?;
    let printer = root.mount::<printer>(())?;
    root.settle().await;

    println!("-- swap");
    printer.dispose();
    root.mount::<Diary>(())?;
    root.settle().await;

    println!("-- shutdown");
    Ok(root.shutdown().await?)
}
// ANCHOR_END: new
