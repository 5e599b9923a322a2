//! Graphs that look suspicious and are sound.

use cordis::prelude::*;
use storage::{Audit, Storage, Store, audited_store, plain_store};

#[component]
#[provide(Self)]
struct Top;

#[component]
#[provide(Self)]
struct Left(#[inject] Service<Top>);

#[component]
#[provide(Self)]
struct Right(#[inject] Service<Top>);

#[component]
#[inject(left: Left, right: Right, top: Top)]
async fn bottom() {}

app! { struct Diamond { bottom, Left, Right, Top } }

#[component]
#[inject(store: dyn Store)]
async fn notes() {}

app! {
    struct OneKeyInSeveralRealms {
        plain_store,
        notes,
        isolate(dyn Store) { plain_store, notes },
        isolate(dyn Store) { plain_store, isolate(dyn Store) { plain_store, notes } },
        isolate(dyn Store = "shared") { plain_store },
        isolate(dyn Store = "shared") { notes },
    }
}

#[component]
#[inject(hot: dyn Store, cold: dyn archive::Store)]
async fn backup() {}

app! { struct TwoCratesOneName { backup, plain_store, archive::Tape } }

#[component]
#[inject(store: dyn Store)]
#[provide(Audit)]
async fn audit() -> Audit {
    Audit
}

app! { struct IsolationBreaksTheCycle { audited_store, isolate(dyn Store) { audit, plain_store } } }

app! { struct PassesItsExternOn { Storage, extern Audit } }
app! { struct Nested { PassesItsExternOn, isolate(dyn Store) { audit, plain_store } } }

#[component]
#[inject(absent: Option<dyn archive::Store>)]
async fn easy_going() {}

app! { struct OptionalNeedsNoProvider { easy_going } }

/// Stands in for a struct that provides itself.
#[component]
#[provide(Top)]
async fn mock_top() -> Top {
    Top
}

app! { struct Mocked { mock_top, Left } }

app! { struct Empty {} }

app! {
    struct Conditional {
        #[cfg(any())]
        no_such_component,
        #[cfg(all())]
        plain_store,
        #[cfg(any())]
        isolate(NoSuchService) { plain_store },
        notes,
    }
}

async fn runs<C: cordis::Component<Config = ()>>() -> Result<()> {
    let root = Root::new();
    root.mount::<C>(())?;
    root.settle().await;
    let snapshot = root.snapshot();
    assert!(snapshot.fibers.iter().all(|fiber| fiber.state == State::Active), "{snapshot}");
    Ok(root.shutdown().await?)
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    runs::<Diamond>().await?;
    runs::<OneKeyInSeveralRealms>().await?;
    runs::<TwoCratesOneName>().await?;
    runs::<IsolationBreaksTheCycle>().await?;
    runs::<Nested>().await?;
    runs::<OptionalNeedsNoProvider>().await?;
    runs::<Mocked>().await?;
    runs::<Empty>().await?;
    runs::<Conditional>().await
}
