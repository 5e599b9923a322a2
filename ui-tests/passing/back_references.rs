//! A service may hold its own consumers. That is a cycle of types, not of dependencies.

use std::sync::{Arc, Mutex, Weak};

use cordis::prelude::*;

#[component]
#[provide(Self)]
struct Hub {
    spokes: Mutex<Vec<Weak<Spoke>>>,
}

#[component]
#[provide(Self)]
struct Spoke {
    #[inject]
    hub: Service<Hub>,
}

#[component]
impl Spoke {
    async fn activate(self: &Arc<Self>) {
        self.hub.spokes.lock().unwrap().push(Arc::downgrade(self));
    }
}

app! { struct Wheel { Hub, Spoke } }

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    let root = Root::new();
    root.mount::<Wheel>(())?;
    root.settle().await;
    assert_eq!(root.get::<Hub>().unwrap().spokes.lock().unwrap().len(), 1);
    Ok(())
}
