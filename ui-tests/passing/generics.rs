//! Generic components and generic services, also where two instances look like one.

#![deny(warnings)]

use std::marker::PhantomData;

use cordis::{ServiceKey, prelude::*};

#[service]
trait Repo<T> {
    fn size(&self) -> usize {
        size_of::<T>()
    }
}

#[component]
#[provide(dyn Repo<T>)]
struct Table<T: Send + Sync>(PhantomData<T>);

impl<T: Send + Sync + 'static> Repo<T> for Table<T> {}

/// One instance built on another: no cycle.
#[component]
#[inject(narrow: dyn Repo<u8>)]
#[provide(dyn Repo<u16>)]
async fn widen(ctx: &Ctx<Self>) -> Table<u16> {
    assert_eq!(ctx.get::<dyn Repo<u8>>().size(), 1);
    Table(PhantomData)
}

#[component]
#[inject(any: K)]
async fn waits_for<K: ServiceKey + ?Sized>(ctx: &Ctx<Self>) {
    let _: &Service<K> = ctx.get::<K>();
}

#[service]
struct Buffer<const N: usize>;

#[component]
#[provide(Buffer<N>)]
async fn buffer<const N: usize>() -> Buffer<N> {
    Buffer
}

#[component]
#[inject(small: Buffer<1>, large: Buffer<{ 32 * 32 }>)]
async fn uses_buffers() {}

app! {
    struct Site {
        Table<u8>,
        widen,
        isolate(dyn Repo<u32>) { Table<u32>, waits_for<dyn Repo<u32>>, waits_for::<dyn Repo<u16>> },
        buffer<1>,
        buffer<1024>,
        uses_buffers,
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    let root = Root::new();
    root.mount::<Site>(())?;
    root.settle().await;
    assert!(root.snapshot().fibers.iter().all(|fiber| fiber.state == State::Active));
    Ok(())
}
