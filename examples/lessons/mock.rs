//! A component under test, with a mock for its service.

use std::sync::{Arc, Mutex};

use cordis::prelude::*;

#[service]
trait Mailer {
    fn send(&self, text: &str);
}

#[component]
#[inject(mailer: dyn Mailer)]
async fn on_call(ctx: &Ctx<Self>) {
    ctx.mailer().send("I am on call");
    defer!(ctx.mailer().send("I am off"));
}

#[derive(Default)]
struct Outbox(Mutex<Vec<String>>);

impl Mailer for Outbox {
    fn send(&self, text: &str) {
        self.0.lock().unwrap().push(text.to_owned());
    }
}

#[tokio::main] // `#[tokio::test]` in your crate
async fn main() -> Result<()> {
    let (root, outbox) = (Root::new(), Arc::new(Outbox::default()));
    root.provide::<dyn Mailer>(Arc::clone(&outbox))?;
    root.mount::<on_call>(())?.settle().await?;
    root.shutdown().await?;

    assert_eq!(*outbox.0.lock().unwrap(), ["I am on call", "I am off"]);
    println!("passed");
    Ok(())
}
