//! Destructors and tracing subscribers may call the broker.

mod support;

use std::{
    io,
    sync::{
        Arc, Mutex,
        mpsc::{self, Receiver, RecvTimeoutError, Sender},
    },
    thread,
    time::Duration,
};

use cordis::{
    Metadata, MountError,
    broker::{Backend, Broker, Policy, RollError},
    prelude::*,
};
use support::{Desk, Office, clerk};
use tracing_subscriber::fmt::format::FmtSpan;

/// Runs `test` on a thread of its own, so that a deadlock is a failure and not a hang.
fn without_deadlock(test: impl AsyncFnOnce() + Send + 'static) {
    let (running, ended) = mpsc::channel::<()>();
    let thread = thread::spawn(move || {
        let _running = running;
        let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build().unwrap();
        runtime.block_on(test());
    });
    let end = ended.recv_timeout(Duration::from_secs(30));
    assert_eq!(end, Err(RecvTimeoutError::Disconnected), "deadlock");
    thread.join().unwrap();
}

/// Calls the service from its destructor, and sends the answer.
struct CallsOnDrop {
    desk: Service<dyn Desk>,
    answers: Sender<&'static str>,
}

impl CallsOnDrop {
    fn new(office: &Office) -> (Self, Receiver<&'static str>) {
        let (answers, received) = mpsc::channel();
        (Self { desk: office.desk.clone(), answers }, received)
    }
}

impl Drop for CallsOnDrop {
    fn drop(&mut self) {
        self.answers.send(self.desk.name().unwrap()).unwrap();
    }
}

impl Desk for CallsOnDrop {
    fn name(&self) -> Result<&'static str> {
        Ok("x")
    }
}

#[test]
fn the_destructor_of_a_config_that_a_roll_refuses_may_call_the_service() {
    #[component]
    async fn successor(_config: Arc<CallsOnDrop>) {}

    #[component]
    #[inject(desks: Broker<dyn Desk>)]
    async fn lender(ctx: &Ctx<Self>, lend: Sender<Service<Broker<dyn Desk>>>) {
        lend.send(ctx.desks().clone()).unwrap();
    }

    without_deadlock(async || {
        let (office, _) = Office::open(Policy::RoundRobin).await;
        let old = office.hire("o").await;
        let (lend, lent) = mpsc::channel();
        let caller = office.root.mount::<lender>(lend).unwrap();
        caller.settle().await.unwrap();
        caller.dispose().await.unwrap();

        let desks = lent.try_recv().unwrap();
        let (config, answers) = CallsOnDrop::new(&office);
        let refused = desks.roll::<successor>(&old, Arc::new(config), Duration::ZERO).await;
        assert!(matches!(refused, Err(RollError::Mount(MountError::Inactive))));
        assert_eq!(answers.try_recv(), Ok("o"));

        // The refused roll holds nothing back.
        office.hire("b").await;
        assert_eq!(office.names(4), "obob");
        office.desks.roll::<clerk>(&old, "n", Duration::ZERO).await.unwrap();
    });
}

#[test]
fn the_destructor_of_a_provider_may_call_the_service() {
    without_deadlock(async || {
        let (office, _) = Office::open(Policy::RoundRobin).await;
        let (provider, answers) = CallsOnDrop::new(&office);
        let effect = office.desks.register(Backend::new("x"), Arc::new(provider));
        office.hire("a").await;
        effect.dispose().await.unwrap();
        assert_eq!(answers.try_recv(), Ok("a"));
    });
}

#[test]
fn the_metadata_of_a_backend_is_dropped_when_it_leaves_and_may_call_the_service() {
    #[derive(Default)]
    struct Badge {
        _guard: Option<CallsOnDrop>,
    }

    impl Metadata for Badge {
        fn merge(&mut self, _: &Self) {}
    }

    #[service(meta = Badge)]
    struct Door;

    #[component]
    async fn floor(ctx: &Ctx<Self>, badge: Arc<Mutex<Badge>>) -> Result<()> {
        let badge = std::mem::take(&mut *badge.lock().unwrap());
        ctx.intercept::<Door>(badge).mount::<clerk>("x")?;
        Ok(())
    }

    without_deadlock(async || {
        let (office, _) = Office::open(Policy::RoundRobin).await;
        office.hire("a").await;
        let (guard, answers) = CallsOnDrop::new(&office);
        let badge = Badge { _guard: Some(guard) };
        let fiber = office.root.mount::<floor>(Arc::new(badge.into())).unwrap();
        office.root.ready().await.unwrap();
        fiber.dispose().await.unwrap();
        drop(fiber);

        let answer = answers.try_recv();
        assert_eq!(office.names(2), "aa");
        assert_eq!(answer, Ok("a"));
    });
}

#[test]
fn a_tracing_subscriber_may_call_the_service_during_a_roll() {
    without_deadlock(async || {
        let (office, _) = Office::open(Policy::RoundRobin).await;
        let old = office.hire("o").await;
        let desk = office.desk.clone();
        let subscriber = tracing_subscriber::fmt()
            .with_max_level(tracing::Level::TRACE)
            .with_span_events(FmtSpan::FULL)
            .with_writer(move || {
                desk.name().unwrap();
                io::sink()
            })
            .finish();
        let _default = tracing::subscriber::set_default(subscriber);

        office.desks.roll::<clerk>(&old, "n", Duration::ZERO).await.unwrap();
        assert_eq!(office.names(2), "nn");
    });
}
