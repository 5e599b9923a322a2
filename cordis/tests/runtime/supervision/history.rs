use std::time::Duration;

use cordis::{System, prelude::*};

#[component]
async fn slow(millis: u64) -> Result<()> {
    tokio::time::sleep(Duration::from_millis(millis)).await;
    if millis == 0 { Err("too quick".into()) } else { Ok(()) }
}

#[tokio::test(start_paused = true)]
async fn the_history_has_each_change_with_its_time() -> Result<()> {
    let root = Root::new();
    let system = System::new(&root);
    system.record();
    root.mount::<slow>(300)?.settle().await?;

    let history = system.history();
    let changes = history.changes.iter().map(|(time, change)| (time.as_millis(), change.to));
    assert_eq!(
        Vec::from_iter(changes),
        [(0, State::Pending), (0, State::Loading), (300, State::Active)]
    );
    assert_eq!(history.now.as_millis(), 300);
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn the_history_is_bounded_and_says_what_it_has_dropped() -> Result<()> {
    #[component]
    async fn quick() {}

    let root = Root::new();
    let system = System::new(&root);
    system.record();
    for _ in 0..14_000 {
        let fiber = root.mount::<quick>(())?;
        fiber.settle().await?;
        fiber.dispose().await?;
    }
    let history = system.history();
    assert_eq!(history.changes.len(), 65_536);
    assert_eq!(history.dropped, 5 * 14_000 - 65_536);
    assert!(system.statistics().is_empty());
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn statistics_add_up_the_fibers_of_a_component_from_before_the_recording_too() -> Result<()> {
    let root = Root::new();
    let system = System::new(&root);
    let early = root.mount::<slow>(100)?;
    early.settle().await?;
    assert_eq!(system.statistics()[0].load_time, None);

    root.mount::<slow>(0)?.settle().await.unwrap_err();
    early.update(250).await?;
    let [it] = &system.statistics()[..] else { panic!("one component") };
    assert_eq!((it.component, it.restarts, it.failures), ("slow", 1, 1));
    assert_eq!(it.load_time, Some(Duration::from_millis(250)));
    assert_eq!(
        [State::Active, State::Failed, State::Loading].map(|state| it.fibers_in(state)),
        [1, 1, 0]
    );
    Ok(())
}
