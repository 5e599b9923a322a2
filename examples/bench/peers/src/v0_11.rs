//! `cordis-rs` 0.11.1. Spawns are awaited one by one, as in its own examples, and `ready` waits for
//! a fiber that reacts to a service.

use std::{convert::Infallible, hint::black_box, sync::Arc, time::Instant};

use cordis_0_11::{
    BoxError, Context, Event, FiberHandle, InjectSpec, Plugin, PreparedPlugin, Routing, Service,
    event::observer_sync,
};
use cordis_bench::{counters::*, *};
use tokio::runtime::Handle;

type Result<T> = std::result::Result<T, BoxError>;

pub async fn run(workload: Workload) -> Option<f64> {
    let root = Context::new();
    let mut fibers = Vec::with_capacity(MANY as usize + 2);
    let figure = match workload {
        Workload::AwaitedMain => awaited(root).await,
        Workload::AwaitedTask => tokio::spawn(awaited(root)).await.unwrap(),
        Workload::AwaitedFirst => awaited_first().await,
        Workload::Load | Workload::LoadEffects | Workload::LoadTraced => {
            load(&root, three_effects).await
        }
        Workload::LoadAwaiting => load(&root, awaiting).await,
        Workload::SwapWide => swap(&root, MANY, 0, &mut fibers).await,
        Workload::SwapCrowded => swap(&root, 1, MANY, &mut fibers).await,
        Workload::SwapAlone => swap(&root, 1, 0, &mut fibers).await,
        Workload::Chain => chain(&root, &mut fibers).await,
        Workload::Call => call(&root, &mut fibers).await,
        Workload::Emit1 => emit(&root, 1, false, &mut fibers).await,
        Workload::Emit10 | Workload::Emit10Traced => emit(&root, 10, false, &mut fibers).await,
        Workload::EmitContended => emit(&root, 10, true, &mut fibers).await,
        Workload::Heap | Workload::HeapEffects => {
            let (bytes, mounted) =
                heap_kept_by(mount(&root, None, three_effects, MANY, &mut fibers)).await;
            expect(MANY, 0);
            mounted.map(|()| bytes / MANY as f64)
        }
        _ => return None,
    };
    for fiber in fibers.into_iter().rev() {
        fiber.dispose().await.unwrap();
    }
    reset();
    Some(figure.unwrap())
}

/// A plugin made of a function.
struct Body<F>(Option<&'static str>, F);

impl<F: Fn(Context) -> Applied + Send + Sync + 'static, Applied: Future<Output = ()> + Send> Plugin
    for Body<F>
{
    type Config = ();
    type Input = ();
    type PrepareError = Infallible;
    type ApplyError = Infallible;

    fn inject(&self) -> InjectSpec {
        self.0.into_iter().fold(InjectSpec::none(), InjectSpec::require)
    }

    fn prepare(&self, (): ()) -> std::result::Result<(), Infallible> {
        Ok(())
    }

    async fn apply(&self, ctx: Context, (): &()) -> std::result::Result<(), Infallible> {
        self.1(ctx).await;
        Ok(())
    }
}

async fn mount<Applied: Future<Output = ()> + Send>(
    root: &Context,
    needs: Option<&'static str>,
    body: impl Fn(Context) -> Applied + Clone + Send + Sync + 'static,
    count: u64,
    fibers: &mut Vec<FiberHandle>,
) -> Result<()> {
    for _ in 0..count {
        fibers.push(root.spawn(PreparedPlugin::from_input(Body(needs, body.clone()), ())).await?);
    }
    Ok(())
}

async fn ready(fibers: impl IntoIterator<Item = &FiberHandle>) -> Result<()> {
    for fiber in fibers {
        fiber.ready().await?;
    }
    Ok(())
}

async fn three_effects(ctx: Context) {
    for _ in 0..3 {
        ctx.effect_sync(undone).unwrap();
    }
    loaded();
}

async fn awaiting(ctx: Context) {
    yield_once().await;
    ctx.effect_sync(undone).unwrap();
    ctx.effect_sync(undone).unwrap();
    let inverse = async || {
        yield_once().await;
        undone();
    };
    ctx.effect(inverse).unwrap();
    loaded();
}

async fn load<Applied: Future<Output = ()> + Send + 'static>(
    root: &Context,
    body: fn(Context) -> Applied,
) -> Result<f64> {
    let mut fibers = Vec::with_capacity(MANY as usize);
    let began = Instant::now();
    mount(root, None, body, MANY, &mut fibers).await?;
    drop(fibers);
    // Its fastest way: one wait for all, where `dispose` has one for each.
    root.remove_plugins::<Body<fn(Context) -> Applied>>().await?;
    let figure = nanos_each(began, MANY);
    expect(MANY, 3 * MANY);
    Ok(figure)
}

/// `spawn` returns once the fiber has settled, so there is nothing more to wait for.
async fn load_and_unload(root: &Context) -> Result<()> {
    let fiber = root.spawn(PreparedPlugin::from_input(Body(None, three_effects), ())).await?;
    fiber.dispose().await?;
    Ok(())
}

async fn awaited(root: Context) -> Result<f64> {
    let began = Instant::now();
    for _ in 0..MANY {
        load_and_unload(&root).await?;
    }
    let figure = nanos_each(began, MANY);
    expect(MANY, 3 * MANY);
    Ok(figure)
}

async fn awaited_first() -> Result<f64> {
    let mut nanos = 0.0;
    for _ in 0..MANY {
        let root = Context::new();
        let began = Instant::now();
        load_and_unload(&root).await?;
        nanos += nanos_each(began, MANY);
        expect(1, 3);
    }
    Ok(nanos)
}

struct Counter(fn());

impl Service for Counter {
    const NAME: &'static str = "counter";
}

async fn provider(ctx: Context) {
    let _owned_by_the_fiber = ctx.provide(Arc::new(Counter(called))).unwrap();
}

async fn consumer(ctx: Context) {
    black_box(ctx.try_service::<Counter>().ok());
    ctx.effect_sync(undone).unwrap();
    loaded();
}

async fn swap(
    root: &Context,
    consumers: u64,
    idle: u64,
    fibers: &mut Vec<FiberHandle>,
) -> Result<f64> {
    let mut current = Vec::new();
    mount(root, None, provider, 1, &mut current).await?;
    mount(root, None, three_effects, idle, fibers).await?;
    mount(root, Some(Counter::NAME), consumer, consumers, fibers).await?;
    reset();
    let (began, mut swaps) = (Instant::now(), 0);
    for count in repeats() {
        current.remove(0).dispose().await?;
        mount(root, None, provider, 1, &mut current).await?;
        ready(&fibers[idle as usize..]).await?;
        swaps = count;
    }
    let figure = nanos_each(began, swaps);
    expect(swaps * consumers, swaps * consumers);
    fibers.insert(0, current.remove(0));
    Ok(figure)
}

struct Parity<const ODD: bool>;

impl<const ODD: bool> Service for Parity<ODD> {
    const NAME: &'static str = if ODD { "odd" } else { "even" };
}

async fn link<const ODD: bool>(ctx: Context) {
    ctx.effect_sync(undone).unwrap();
    let _owned_by_the_fiber = ctx.provide(Arc::new(Parity::<ODD>)).unwrap();
    loaded();
}

/// A service's name is a constant, so realms make the thousand different services.
async fn chain(root: &Context, fibers: &mut Vec<FiberHandle>) -> Result<f64> {
    let realms = Vec::from_iter((0..=CHAIN).map(|_| root.new_service_realm()));
    for [first, second, third] in realms.array_windows().step_by(2).cloned() {
        let before = root.with_service_realms([("even", first), ("odd", second.clone())])?;
        mount(&before, Some("even"), link::<true>, 1, fibers).await?;
        let after = root.with_service_realms([("odd", second), ("even", third)])?;
        mount(&after, Some("odd"), link::<false>, 1, fibers).await?;
    }
    let (head, began) = (root.with_service_realms([("even", realms[0].clone())])?, Instant::now());
    let publication = head.provide(Arc::new(Parity::<false>))?;
    ready(&*fibers).await?;
    publication.remove()?;
    ready(&*fibers).await?;
    let figure = nanos_each(began, 1);
    expect(CHAIN, CHAIN);
    Ok(figure)
}

async fn call(root: &Context, fibers: &mut Vec<FiberHandle>) -> Result<f64> {
    let (out, contexts) = std::sync::mpsc::channel();
    mount(root, None, provider, 1, fibers).await?;
    mount(
        root,
        Some(Counter::NAME),
        move |ctx| {
            out.send(ctx).unwrap();
            async {}
        },
        1,
        fibers,
    )
    .await?;
    let (ctx, began) = (contexts.recv()?, Instant::now());
    for _ in 0..EMITS {
        black_box(&ctx).try_service::<Counter>()?.0();
    }
    let figure = nanos_each(began, EMITS);
    expect_calls(EMITS);
    Ok(figure)
}

struct Ping;

impl Event for Ping {
    const NAME: &'static str = "ping";
    type Args = u64;
    type Output = ();
}

async fn emit(
    root: &Context,
    count: u64,
    contended: bool,
    fibers: &mut Vec<FiberHandle>,
) -> Result<f64> {
    async fn listener(ctx: Context) {
        let observer = observer_sync(|_, number| {
            black_box(number);
            called();
            Ok::<_, Infallible>(())
        });
        let _owned_by_the_fiber = ctx.on::<Ping, _>(observer).unwrap();
    }

    mount(root, None, listener, count, fibers).await?;
    let time = async || {
        let began = Instant::now();
        for number in 0..EMITS {
            root.emit::<Ping>(Routing::Unscoped, number).await.unwrap();
        }
        let figure = nanos_each(began, EMITS);
        expect_calls(EMITS * count);
        figure
    };
    if !contended {
        return Ok(time().await);
    }
    // This thread is inside `block_on`, and may not enter another.
    let runtime = Handle::current();
    Ok(std::thread::scope(|threads| {
        threads.spawn(|| from_two_threads(|| runtime.block_on(time()))).join().unwrap()
    }))
}
