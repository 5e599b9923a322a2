//! The log says why an entry does not start.

use std::{
    io,
    sync::{Arc, Mutex},
};

use crate::site::*;

#[derive(Clone, Default)]
struct Captured(Arc<Mutex<Vec<u8>>>);

impl io::Write for Captured {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[service]
struct Loop;

#[component]
#[inject(database: Database)]
#[provide(Loop)]
async fn looping() -> Loop {
    Loop
}

#[tokio::test(start_paused = true)]
async fn each_entry_that_lacks_a_provider_or_is_on_a_cycle_gets_one_warning() {
    // The loader logs on another thread, so it is global, and other tests write to it too.
    let log = Captured::default();
    let writer = log.clone();
    tracing_subscriber::fmt().with_ansi(false).with_writer(move || writer.clone()).init();

    let text = "
- { id: w-lonely, name: tenant, isolate: { database: true } }
- { id: w-first, name: looping }
- { id: w-second, name: database, config: x, inject: [loop] }
- { id: w-behind, name: tenant }
";
    let site = start(text).await;
    site.save(&format!("{text}- {{ name: node, config: {{ hold: load }} }}")).await.ok();
    pass(60_000).await;

    let log = String::from_utf8(log.0.lock().unwrap().clone()).unwrap();
    for (id, reason) in [
        ("w-lonely", "nothing provides it"),
        ("w-first", "dependency cycle"),
        ("w-second", "dependency cycle"),
        ("w-behind", "waits for its provider `database`"),
    ] {
        let start = format!("the entry `{id}` is waiting");
        let lines = Vec::from_iter(log.lines().filter(|line| line.contains(&start)));
        assert!(matches!(lines[..], [line] if line.contains(reason)), "{id}:\n{log}");
    }
}
