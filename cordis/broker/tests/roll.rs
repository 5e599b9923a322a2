//! The edges of a rolling update: its first moment, a caller that leaves, and a dropped future.

mod support;

use std::{sync::Arc, time::Duration};

use cordis::{
    MountError,
    broker::{Backend, Broker, Policy, RollError},
    prelude::*,
};
use support::{Desk, Office, clerk};
use tokio::{
    sync::mpsc,
    time::{Instant, sleep, timeout},
};

const MINUTE: Duration = Duration::from_secs(60);

/// Lends its handle to the broker, so that it is the caller of a roll.
#[component]
#[inject(desks: Broker<dyn Desk>)]
#[provide(Manager)]
async fn manager(ctx: &Ctx<Self>) -> Manager {
    Manager(ctx.desks().clone())
}

#[service]
struct Manager(Service<Broker<dyn Desk>>);

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn the_new_provider_gets_no_call_before_it_is_active() {
    #[component]
    #[inject(desks: Broker<dyn Desk>, desk: dyn Desk)]
    async fn eager(ctx: &Ctx<Self>, answers: mpsc::UnboundedSender<&'static str>) -> Result<()> {
        ctx.desks().register(Backend::new("n"), Arc::new("n"));
        for _ in 0..3 {
            answers.send(ctx.desk().name()?)?;
        }
        Err("it never becomes active".into())
    }

    let (office, _) = Office::open(Policy::RoundRobin).await;
    let old = office.hire("o").await;
    let (answers, mut received) = mpsc::unbounded_channel();
    for _ in 0..1000 {
        office.desks.roll::<eager>(&old, answers.clone(), Duration::ZERO).await.unwrap_err();
        for _ in 0..3 {
            assert_eq!(received.try_recv(), Ok("o"));
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_roll_gives_up_when_its_caller_starts_to_leave_though_a_dependent_holds_it_up() {
    #[component]
    #[inject(_manager: Manager)]
    async fn dependent() {
        defer!(sleep(MINUTE).await);
    }

    let (office, _) = Office::open(Policy::RoundRobin).await;
    let old = office.hire("o").await;
    let caller = office.root.mount::<manager>(()).unwrap();
    office.root.mount::<dependent>(()).unwrap();
    office.root.ready().await.unwrap();
    let desks = office.root.get::<Manager>().unwrap().0.clone();

    let leave = async {
        sleep(MINUTE / 2).await;
        caller.dispose();
        Instant::now()
    };
    let (rolled, left_at) = tokio::join!(desks.roll::<clerk>(&old, "n", MINUTE), leave);
    assert!(matches!(rolled, Err(RollError::Mount(MountError::Inactive))));
    assert_eq!(left_at.elapsed(), Duration::ZERO);
    assert_eq!(office.names(3), "ooo");
}

#[tokio::test(start_paused = true)]
async fn a_roll_gives_up_when_its_caller_starts_to_leave_though_the_new_provider_is_loading() {
    #[component]
    async fn slow_to_load() {
        sleep(MINUTE * 2).await;
    }

    let (office, _) = Office::open(Policy::RoundRobin).await;
    let old = office.hire("o").await;
    let caller = office.root.mount::<manager>(()).unwrap();
    office.root.ready().await.unwrap();
    let desks = office.root.get::<Manager>().unwrap().0.clone();

    let roll = timeout(MINUTE, desks.roll::<slow_to_load>(&old, (), Duration::ZERO));
    let leave = async {
        sleep(MINUTE / 2).await;
        caller.dispose();
    };
    let (rolled, ()) = tokio::join!(roll, leave);
    assert!(matches!(rolled, Ok(Err(RollError::Mount(MountError::Inactive)))));
    assert_eq!(office.names(3), "ooo");
}

#[tokio::test(start_paused = true)]
async fn a_roll_that_is_dropped_after_the_move_leaves_the_new_provider_with_the_calls() {
    #[component]
    #[inject(desks: Broker<dyn Desk>)]
    async fn slow_to_leave(ctx: &Ctx<Self>) {
        defer!(sleep(MINUTE).await);
        ctx.desks().register(Backend::new("o"), Arc::new("o"));
    }

    let (office, _) = Office::open(Policy::RoundRobin).await;
    let old = office.root.mount::<slow_to_leave>(()).unwrap();
    old.settle().await.unwrap();

    timeout(MINUTE / 2, office.desks.roll::<clerk>(&old, "n", Duration::ZERO)).await.unwrap_err();
    assert_eq!(office.names(3), "nnn");
    office.root.settle().await;
    assert_eq!(old.state(), State::Disposed);
    assert_eq!(office.names(3), "nnn");
}
