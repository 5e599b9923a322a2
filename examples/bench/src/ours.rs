//! Our side, written with the public macros.

use std::{
    hint::black_box,
    sync::Arc,
    time::{Duration, Instant},
};

use cordis::{Component, prelude::*};
use tokio::sync::mpsc;

use crate::{
    CHAIN, EMITS, MANY, Workload, counters::*, from_two_threads, loader::load_and_reload,
    nanos_each, repeats, yield_once,
};

pub(crate) async fn run(workload: Workload) -> Option<f64> {
    let root = Root::new();
    let figure = match workload {
        Workload::Load => load::<three_effects>(&root, MANY).await,
        Workload::LoadFew => load::<three_effects>(&root, 1_000).await,
        Workload::LoadLots => load::<three_effects>(&root, 100_000).await,
        Workload::LoadAwaiting => load::<awaiting>(&root, MANY).await,
        Workload::SwapWide => swap(&root, MANY, 0).await,
        Workload::SwapCrowded => swap(&root, 1, MANY).await,
        Workload::SwapAlone => swap(&root, 1, 0).await,
        Workload::Chain => chain(&root).await,
        Workload::Call => call(&root).await,
        Workload::CallPlain => Ok(call_plain()),
        Workload::Emit1 => listeners(&root, 1).await.map(|emit| emit()),
        Workload::Emit10 => listeners(&root, 10).await.map(|emit| emit()),
        Workload::EmitContended => listeners(&root, 10).await.map(from_two_threads),
        Workload::Heap => heap(&root).await,
        Workload::Sleepers => sleepers(&root).await,
        Workload::FileFew => load_and_reload(&root, 1_000).await.map(|(load, _)| load),
        Workload::FileMany => load_and_reload(&root, MANY).await.map(|(load, _)| load),
        Workload::EditFew => load_and_reload(&root, 1_000).await.map(|(_, reload)| reload),
        Workload::EditMany => load_and_reload(&root, MANY).await.map(|(_, reload)| reload),
    };
    root.shutdown().await.expect("no inverse fails");
    reset();
    Some(figure.expect("no workload fails"))
}

#[component]
async fn three_effects() {
    defer!(undone());
    defer!(undone());
    defer!(undone());
    loaded();
}

#[component]
async fn awaiting() {
    yield_once().await;
    defer!(undone());
    defer!(undone());
    defer! {
        yield_once().await;
        undone();
    }
    loaded();
}

async fn mount<C: Component<Config = ()>>(
    root: &Root,
    count: u64,
    fibers: &mut Vec<Fiber<C>>,
) -> Result<()> {
    for _ in 0..count {
        fibers.push(root.mount::<C>(())?);
    }
    root.settle().await;
    Ok(())
}

async fn load<C: Component<Config = ()>>(root: &Root, count: u64) -> Result<f64> {
    let (mut fibers, began) = (Vec::with_capacity(count as usize), Instant::now());
    mount::<C>(root, count, &mut fibers).await?;
    for fiber in fibers.into_iter().rev() {
        fiber.dispose();
    }
    root.settle().await;
    let figure = nanos_each(began, count);
    expect(count, 3 * count);
    Ok(figure)
}

async fn heap(root: &Root) -> Result<f64> {
    let mut fibers = Vec::with_capacity(MANY as usize);
    let (bytes, mounted) = heap_kept_by(mount::<three_effects>(root, MANY, &mut fibers)).await;
    expect(MANY, 0);
    mounted.map(|()| bytes / MANY as f64)
}

#[service]
trait Counter {
    fn count(&self);
}

struct Tally;

impl Counter for Tally {
    fn count(&self) {
        called();
    }
}

#[component]
#[provide(dyn Counter)]
async fn provider() -> Tally {
    Tally
}

#[component]
#[inject(counter: dyn Counter)]
async fn consumer(ctx: &Ctx<Self>) {
    black_box(ctx.counter());
    defer!(undone());
    loaded();
}

async fn swap(root: &Root, consumers: u64, idle: u64) -> Result<f64> {
    let mut current = root.mount::<provider>(())?;
    mount::<three_effects>(root, idle, &mut Vec::new()).await?;
    mount::<consumer>(root, consumers, &mut Vec::new()).await?;
    reset();
    let (began, mut swaps) = (Instant::now(), 0);
    for count in repeats() {
        current.dispose();
        current = root.mount::<provider>(())?;
        root.settle().await;
        swaps = count;
    }
    let figure = nanos_each(began, swaps);
    expect(swaps * consumers, swaps * consumers);
    Ok(figure)
}

#[service]
struct Even;

#[service]
struct Odd;

#[component]
#[inject(previous: Even)]
#[provide(Odd)]
async fn even() -> Odd {
    defer!(undone());
    loaded();
    Odd
}

#[component]
#[inject(previous: Odd)]
#[provide(Even)]
async fn odd() -> Even {
    defer!(undone());
    loaded();
    Even
}

/// Keys are types, so realms make the thousand different services.
async fn chain(root: &Root) -> Result<f64> {
    for link in (0..CHAIN).step_by(2) {
        let [first, second, third] = [link, link + 1, link + 2].map(|it| it.to_string());
        let middle = root.isolate_shared::<Odd>(&second);
        middle.isolate_shared::<Even>(&first).mount::<even>(())?;
        middle.isolate_shared::<Even>(&third).mount::<odd>(())?;
    }
    let (head, began) = (root.isolate_shared::<Even>("0"), Instant::now());
    let provided = root.provide_in::<Even>(&head, Even)?;
    root.settle().await;
    provided.dispose().await?;
    let figure = nanos_each(began, 1);
    expect(CHAIN, CHAIN);
    Ok(figure)
}

/// `black_box` keeps the compiler from lifting the lookup out of the loop.
#[inline(never)]
fn time_calls<T>(holder: &T, call: impl Fn(&T)) -> f64 {
    let began = Instant::now();
    for _ in 0..EMITS {
        call(black_box(holder));
    }
    let figure = nanos_each(began, EMITS);
    expect_calls(EMITS);
    figure
}

async fn call(root: &Root) -> Result<f64> {
    #[component]
    #[inject(counter: dyn Counter)]
    async fn caller(ctx: &Ctx<Self>, out: mpsc::Sender<Ctx<caller>>) {
        out.send(ctx.clone()).await.ok();
    }

    let (out, mut contexts) = mpsc::channel(1);
    root.mount::<provider>(())?;
    root.mount::<caller>(out)?;
    let ctx = contexts.recv().await.ok_or("it did not load")?;
    Ok(time_calls(&ctx, |ctx| ctx.counter().count()))
}

fn call_plain() -> f64 {
    time_calls(&(Arc::new(Tally) as Arc<dyn Counter>), |counter| counter.count())
}

struct Ping(u64);

/// Returns a function that times emits.
async fn listeners(root: &Root, count: u64) -> Result<impl Fn() -> f64 + Sync> {
    #[component]
    async fn listener(ctx: &Ctx<Self>) {
        ctx.on(|ping: &Ping| {
            black_box(ping.0);
            called();
        });
    }

    mount::<listener>(root, count, &mut Vec::new()).await?;
    Ok(move || {
        let began = Instant::now();
        (0..EMITS).try_for_each(|number| root.emit(Ping(number))).expect("no listener fails");
        let figure = nanos_each(began, EMITS);
        expect_calls(EMITS * count);
        figure
    })
}

async fn sleepers(root: &Root) -> Result<f64> {
    #[component]
    async fn sleeper() {
        tokio::time::sleep(Duration::from_millis(50)).await;
        loaded();
    }

    let began = Instant::now();
    mount::<sleeper>(root, 100, &mut Vec::new()).await?;
    let figure = nanos_each(began, 1);
    expect(100, 0);
    Ok(figure)
}
