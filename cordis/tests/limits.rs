//! Very deep and very wide graphs on the default stack, and what is left after many cycles.

use std::{
    alloc::System,
    fs::File,
    future::pending,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    time::Duration,
};

use cordis::{Registry, Restart, Supervision, prelude::*};
use stats_alloc::{INSTRUMENTED_SYSTEM, StatsAlloc};
use tokio::{
    runtime::{Builder, Handle},
    sync::Mutex,
};

const COUNT: usize = 100_000;

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

/// The heap and the file descriptors belong to the whole process, so one runtime exists at a time.
fn alone(runtime: &mut Builder, test: impl Future<Output = Result<()>>) -> Result<()> {
    static ALONE: Mutex<()> = Mutex::const_new(());
    let _alone = ALONE.blocking_lock();
    let runtime = runtime.enable_time().build()?;
    runtime.block_on(test)
}

#[service]
struct Even;

#[service]
struct Odd;

/// How many are loaded.
type Loaded = Arc<AtomicUsize>;

/// Counts itself in, and checks that the chain loads from its start and unloads from its end.
#[effect]
async fn in_turn(_: &Scope, (position, loaded): (usize, Loaded)) {
    assert_eq!(loaded.fetch_add(1, Relaxed), position);
    defer!(assert_eq!(loaded.fetch_sub(1, Relaxed), position + 1));
}

#[component]
#[inject(previous: Even)]
#[provide(Odd)]
async fn even(ctx: &Ctx<Self>, link: (usize, Loaded)) -> Result<Odd> {
    in_turn(ctx, link).await.map(|()| Odd)
}

#[component]
#[inject(previous: Odd)]
#[provide(Even)]
async fn odd(ctx: &Ctx<Self>, link: (usize, Loaded)) -> Result<Even> {
    in_turn(ctx, link).await.map(|()| Even)
}

#[test]
fn a_chain_of_a_hundred_thousand_loads_and_unloads_in_order() -> Result<()> {
    alone(Builder::new_multi_thread().worker_threads(2), async {
        let (root, loaded) = (Root::new(), Loaded::default());
        // Realms make a new pair of keys for each link. Every other one is mounted first, so each of the
        // rest has a long chain above it and is searched for a cycle.
        let mut last = None;
        for position in (0..COUNT).step_by(2).chain((1..COUNT).step_by(2)) {
            let (input, output) = (position.to_string(), (position + 1).to_string());
            let config = (position, Arc::clone(&loaded));
            last = Some(match position % 2 {
                0 => root
                    .isolate_shared::<Even>(&input)
                    .isolate_shared::<Odd>(&output)
                    .mount::<even>(config)?
                    .erase(),
                _ => root
                    .isolate_shared::<Odd>(&input)
                    .isolate_shared::<Even>(&output)
                    .mount::<odd>(config)?
                    .erase(),
            });
        }
        assert_eq!(last.unwrap().explain().causes.len(), COUNT);

        let first = root.provide_in::<Even>(&root.isolate_shared::<Even>("0"), Even)?;
        root.ready().await?;
        assert_eq!(loaded.load(Relaxed), COUNT);
        first.dispose().await?;
        assert_eq!(loaded.load(Relaxed), 0);
        Ok(root.shutdown().await?)
    })
}

#[component]
#[inject(even: Even)]
async fn leaf(loaded: Loaded) {
    loaded.fetch_add(1, Relaxed);
    defer!(_ = loaded.fetch_sub(1, Relaxed));
}

#[test]
fn a_fan_out_of_a_hundred_thousand_loads_and_unloads() -> Result<()> {
    alone(Builder::new_multi_thread().worker_threads(2), async {
        let (root, loaded) = (Root::new(), Loaded::default());
        for _ in 0..COUNT {
            root.mount::<leaf>(Arc::clone(&loaded))?;
        }
        root.provide::<Even>(Even)?;
        root.ready().await?;
        assert_eq!(loaded.load(Relaxed), COUNT);
        root.shutdown().await?;
        assert_eq!(loaded.load(Relaxed), 0);
        Ok(())
    })
}

#[test]
fn children_nested_a_hundred_thousand_deep_load_and_unload() -> Result<()> {
    alone(Builder::new_multi_thread().worker_threads(2), async {
        #[component]
        async fn nest(ctx: &Ctx<Self>, loaded: Loaded) -> Result<()> {
            let shared = Arc::clone(&loaded);
            defer!(_ = shared.fetch_sub(1, Relaxed));
            if loaded.fetch_add(1, Relaxed) + 1 < COUNT {
                ctx.isolate::<Odd>().mount::<nest>(loaded)?;
            }
            Ok(())
        }

        let (root, loaded) = (Root::new(), Loaded::default());
        let outermost = root.mount::<nest>(Arc::clone(&loaded))?;
        root.ready().await?;
        assert_eq!(root.snapshot().fibers.len(), COUNT);
        outermost.dispose().await?;
        assert_eq!(loaded.load(Relaxed), 0);
        Ok(())
    })
}

/// Live heap bytes, tasks, and open files where the system lists them.
async fn resources() -> (usize, usize, usize) {
    // A task's memory is freed just after it has woken whoever waited for it.
    tokio::task::yield_now().await;
    let files = std::fs::read_dir("/dev/fd").map_or(0, Iterator::count);
    let heap = ALLOCATOR.stats();
    (
        heap.bytes_allocated - heap.bytes_deallocated,
        Handle::current().metrics().num_alive_tasks(),
        files,
    )
}

/// Runs `cycle` a hundred thousand times, after a few that let tables reach their size.
async fn leaves_nothing_behind(cycle: impl AsyncFn(usize) -> Result<()>) -> Result<()> {
    for number in 0..100 {
        cycle(number).await?;
    }
    let (heap, tasks, files) = resources().await;
    for number in 100..100 + COUNT {
        cycle(number).await?;
    }
    let after = resources().await;
    assert_eq!((after.1, after.2), (tasks, files));
    // The test harness allocates on other threads, but far less than a byte for each cycle.
    assert!(after.0 < heap + COUNT / 10, "the heap grew from {heap} to {}", after.0);
    Ok(())
}

#[effect]
async fn everything(ctx: &Scope, registry: Registry<usize, ()>, number: usize) -> Result<()> {
    let file = File::open("Cargo.toml")?;
    defer!(drop(file));
    let scope = ctx.clone();
    ctx.on(move |_: &Even| _ = &scope);
    ctx.spawn(pending::<()>());
    ctx.timeout(std::time::Duration::MAX, || ());
    registry.insert(ctx, number, ());
    tokio::select! { () = ctx.leaving() => {}, () = std::future::ready(()) => {} }
    Ok(())
}

#[test]
fn loading_and_unloading_leaves_nothing_behind() -> Result<()> {
    alone(&mut Builder::new_current_thread(), async {
        #[component]
        #[provide(Even)]
        async fn busy(
            ctx: &Ctx<Self>,
            (registry, number): (Registry<usize, ()>, usize),
        ) -> Result<Even> {
            everything(ctx, registry, number).await?;
            ctx.mount::<leaf>(Loaded::default())?;
            Ok(Even)
        }

        let (root, registry) = (Root::new(), Registry::new());
        leaves_nothing_behind(async |number| {
            let realm = root.isolate_shared::<Even>(&number.to_string());
            let fiber = realm.mount::<busy>((registry.clone(), number))?;
            root.ready().await?;
            Ok(fiber.dispose().await?)
        })
        .await
    })
}

#[test]
fn a_long_lived_fiber_that_adds_and_disposes_effects_does_not_grow() -> Result<()> {
    alone(&mut Builder::new_current_thread(), async {
        #[component]
        async fn host(ctx: &Ctx<Self>, out: tokio::sync::mpsc::Sender<Scope>) -> Result<()> {
            Ok(out.send(Scope::clone(ctx)).await?)
        }

        let (root, registry) = (Root::new(), Registry::new());
        let (sender, mut receiver) = tokio::sync::mpsc::channel(1);
        root.mount::<host>(sender)?;
        let scope = receiver.recv().await.ok_or("it did not load")?;
        // The older of two goes each time, so that removal is never from the end.
        let older = std::cell::Cell::new(scope.keep(()));
        leaves_nothing_behind(async |number| {
            let newer = everything(&scope, registry.clone(), number).handle();
            scope.spawn(async {});
            tokio::select! { biased; () = scope.leaving() => {}, () = std::future::ready(()) => {} }
            Ok(older.replace(newer).dispose().await?)
        })
        .await
    })
}

#[test]
fn a_root_that_is_dropped_frees_everything() -> Result<()> {
    alone(&mut Builder::new_current_thread(), async {
        leaves_nothing_behind(async |number| {
            let root = Root::new();
            let mut changes = root.changes();
            root.mount::<leaf>(Loaded::default())?;
            root.provide::<Even>(Even)?;
            everything(&root, Registry::new(), number).await?;
            drop(root);
            while changes.recv().await.is_some() {}
            Ok(())
        })
        .await
    })
}

#[test]
fn an_hour_of_retries_leaves_the_heap_flat() -> Result<()> {
    const MINUTE: Duration = Duration::from_secs(60);

    #[component]
    async fn crashing(ctx: &Ctx<Self>, loads: Loaded) -> Result<()> {
        match loads.fetch_add(1, Relaxed) % 3 {
            0 => return Err("refused".into()),
            1 => pending().await,
            _ => ctx.spawn_critical(async { Result::<()>::Err("lost".into()) }),
        };
        Ok(())
    }

    alone(Builder::new_current_thread().start_paused(true), async {
        let (root, loads) = (Root::new(), Loaded::default());
        let restart = Restart::on_failure().max_delay(Duration::from_secs(3));
        let policy = Supervision::default().restart(restart).load_timeout(Duration::from_secs(1));
        let _unread = cordis::System::new(&root).changes();
        for _ in 0..100 {
            root.supervise(policy).mount::<crashing>(Arc::clone(&loads))?;
        }
        let heap_after = async |time| {
            tokio::time::sleep(time).await;
            let stats = ALLOCATOR.stats();
            stats.bytes_allocated - stats.bytes_deallocated
        };
        let before = heap_after(MINUTE).await;
        let after = heap_after(60 * MINUTE).await;
        assert!(loads.load(Relaxed) > COUNT);
        // It differs by which of them happen to be loading. A leak of one byte a retry is more.
        assert!(after < before + COUNT / 2, "{before} bytes, and then {after}");
        Ok(())
    })
}
