//! Swapping providers, and calling their services.

use std::{hint::black_box, sync::Arc, time::Instant};

use cordis::prelude::*;
use tokio::sync::mpsc;

use super::load::{mount, three_defers};
use crate::{CHAIN, EMITS, counters::*, nanos_each, repeats};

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

pub(super) async fn swap(root: &Root, consumers: u64, idle: u64) -> Result<f64> {
    let mut current = root.mount::<provider>(())?;
    mount::<three_defers>(root, idle, &mut Vec::new()).await?;
    mount::<consumer>(root, consumers, &mut Vec::new()).await?;
    reset();
    let mut swaps = 0;
    let began = Instant::now();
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
pub(super) async fn chain(root: &Root) -> Result<f64> {
    for link in (0..CHAIN).step_by(2) {
        let [first, second, third] = [link, link + 1, link + 2].map(|it| it.to_string());
        let middle = root.isolate_shared::<Odd>(&second);
        middle.isolate_shared::<Even>(&first).mount::<even>(())?;
        middle.isolate_shared::<Even>(&third).mount::<odd>(())?;
    }
    let head = root.isolate_shared::<Even>("0");
    let began = Instant::now();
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

pub(super) async fn call(root: &Root) -> Result<f64> {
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

pub(super) fn call_plain() -> f64 {
    time_calls(&(Arc::new(Tally) as Arc<dyn Counter>), |counter| counter.count())
}
