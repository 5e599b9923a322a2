//! `cordis-rs` 0.6.2. Its operations are synchronous, and return once everything has settled.

use std::{hint::black_box, time::Instant};

use cordis_0_6::{
    Context, Fiber, Inject, PluginHandle, PluginOutput, Result, Value, plugin_async, plugin_sync,
};
use cordis_bench::{counters::*, *};

pub async fn run(workload: Workload) -> Option<f64> {
    let root = Context::new();
    let figure = match workload {
        Workload::AwaitedMain => awaited(&root),
        Workload::AwaitedTask => {
            let root = root.clone();
            tokio::spawn(async move { awaited(&root) }).await.unwrap()
        }
        Workload::AwaitedFirst => awaited_first(),
        Workload::Load | Workload::LoadEffects | Workload::LoadTraced => load(&root, three_effects),
        Workload::LoadAwaiting => load(&root, awaiting),
        Workload::SwapWide => swap(&root, MANY, 0),
        Workload::SwapCrowded => swap(&root, 1, MANY),
        Workload::SwapAlone => swap(&root, 1, 0),
        Workload::Chain => chain(&root),
        Workload::Call => call(&root),
        Workload::Emit1 => Ok(listeners(&root, 1)()),
        Workload::Emit10 | Workload::Emit10Traced => Ok(listeners(&root, 10)()),
        Workload::EmitContended => Ok(from_two_threads(listeners(&root, 10))),
        Workload::Heap | Workload::HeapEffects => {
            let plugin = three_effects();
            let mut fibers = Vec::with_capacity(MANY as usize);
            let (bytes, ()) =
                heap_kept_by(async { fibers.extend(mount(&root, &plugin, MANY)) }).await;
            expect(MANY, 0);
            Ok(bytes / MANY as f64)
        }
        _ => return None,
    };
    root.fiber().and_then(|fiber| fiber.dispose()).unwrap();
    reset();
    Some(figure.unwrap())
}

fn plugin(
    needs: &[&str],
    body: impl Fn(Context) -> Result<()> + Send + Sync + 'static,
) -> PluginHandle {
    let inject = Inject::new(needs.iter().copied());
    plugin_sync::<(), _>("plugin", inject, move |ctx, _| body(ctx).map(|()| PluginOutput::none()))
}

fn three_effects() -> PluginHandle {
    plugin(&[], |ctx| {
        for _ in 0..3 {
            ctx.effect_infallible("", undone)?;
        }
        loaded();
        Ok(())
    })
}

fn awaiting() -> PluginHandle {
    plugin_async::<(), _, _>("plugin", Inject::new([""; 0]), async |ctx: Context, _| {
        yield_once().await;
        ctx.effect_infallible("", undone)?;
        ctx.effect_infallible("", undone)?;
        ctx.effect_async("", async || {
            yield_once().await;
            undone();
            Ok(())
        })?;
        loaded();
        Ok(PluginOutput::none())
    })
}

fn mount(root: &Context, plugin: &PluginHandle, count: u64) -> impl Iterator<Item = Fiber> {
    (0..count).map(|_| root.plugin_default(plugin.clone()))
}

/// Its fastest way is a handle for each fiber, and one disposal of the root. Otherwise each
/// disposal scans all the fibers of its handle, or all the effects of its parent.
fn load(root: &Context, new_plugin: fn() -> PluginHandle) -> Result<f64> {
    let began = Instant::now();
    for _ in 0..MANY {
        root.plugin_default(new_plugin());
    }
    root.fiber()?.dispose()?;
    let figure = nanos_each(began, MANY);
    expect(MANY, 3 * MANY);
    Ok(figure)
}

fn awaited(root: &Context) -> Result<f64> {
    let plugin = three_effects();
    let began = Instant::now();
    for _ in 0..MANY {
        root.plugin_default(plugin.clone()).dispose()?;
    }
    let figure = nanos_each(began, MANY);
    expect(MANY, 3 * MANY);
    Ok(figure)
}

fn awaited_first() -> Result<f64> {
    let plugin = three_effects();
    let mut nanos = 0.0;
    for _ in 0..MANY {
        let root = Context::new();
        let began = Instant::now();
        root.plugin_default(plugin.clone()).dispose()?;
        nanos += nanos_each(began, MANY);
        expect(1, 3);
        root.fiber()?.dispose()?;
    }
    Ok(nanos)
}

struct Counter(fn());

fn provider() -> PluginHandle {
    plugin(&[], |ctx| ctx.provide("counter", Counter(called)).map(drop))
}

fn swap(root: &Context, consumers: u64, idle: u64) -> Result<f64> {
    let consumer = plugin(&["counter"], |ctx| {
        black_box(ctx.require::<Counter>("counter")?);
        ctx.effect_infallible("", undone).map(|_| loaded())
    });
    let provider = provider();
    let mut current = root.plugin_default(provider.clone());
    mount(root, &three_effects(), idle).chain(mount(root, &consumer, consumers)).for_each(drop);
    reset();
    let (began, mut swaps) = (Instant::now(), 0);
    for count in repeats() {
        current.dispose()?;
        (current, swaps) = (root.plugin_default(provider.clone()), count);
    }
    let figure = nanos_each(began, swaps);
    expect(swaps * consumers, swaps * consumers);
    Ok(figure)
}

fn chain(root: &Context) -> Result<f64> {
    for link in 0..CHAIN {
        let next = (link + 1).to_string();
        root.plugin_default(plugin(&[&link.to_string()], move |ctx| {
            ctx.effect_infallible("", undone)?;
            ctx.provide(&next, ()).map(|_| loaded())
        }));
    }
    let began = Instant::now();
    root.provide("0", ())?.dispose()?;
    let figure = nanos_each(began, 1);
    expect(CHAIN, CHAIN);
    Ok(figure)
}

fn call(root: &Context) -> Result<f64> {
    let (out, contexts) = std::sync::mpsc::channel();
    root.plugin_default(provider());
    root.plugin_default(plugin(&["counter"], move |ctx| {
        out.send(ctx).unwrap();
        Ok(())
    }));
    let (ctx, began) = (contexts.recv().unwrap(), Instant::now());
    for _ in 0..EMITS {
        black_box(&ctx).require::<Counter>("counter")?.0();
    }
    let figure = nanos_each(began, EMITS);
    expect_calls(EMITS);
    Ok(figure)
}

fn listeners(root: &Context, count: u64) -> impl Fn() -> f64 + Sync {
    let listener = plugin(&[], |ctx| {
        let listener = ctx.on("ping", |event| {
            black_box(event.arg::<u64>(0)?);
            called();
            Ok(None)
        });
        listener.map(drop)
    });
    mount(root, &listener, count).for_each(drop);
    move || {
        let began = Instant::now();
        (0..EMITS).try_for_each(|number| root.emit("ping", [Value::new(number)])).unwrap();
        let figure = nanos_each(began, EMITS);
        expect_calls(EMITS * count);
        figure
    }
}
