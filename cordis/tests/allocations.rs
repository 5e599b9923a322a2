//! What the lowering costs, counted by the allocator.

#![expect(unsafe_code, reason = "an allocator cannot be written without it")]

use std::{
    alloc::{GlobalAlloc, Layout, System},
    cell::Cell,
};

use cordis::{Component, prelude::*};

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
    static UNDONE: Cell<usize> = const { Cell::new(0) };
}

/// Counts for each thread, so that tests do not see one another. Growing a block counts too,
/// because the default `realloc` calls `alloc`.
struct Counting;

// SAFETY: it forwards every call to the system allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: our caller upholds the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: our caller upholds the same contract.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn undo(amount: usize) {
    UNDONE.set(UNDONE.get() + amount);
}

/// The allocations of one load and unload, and the sum of what its inverses undid.
async fn cost<C: Component>(config: C::Config) -> Result<(usize, usize)> {
    let root = Root::new();
    // The first fiber of a thread and of a root sets up tables that the rest reuse.
    root.mount::<none>(())?.settle().await?;
    root.shutdown().await?;

    let before = ALLOCATIONS.get();
    let fiber = root.mount::<C>(config)?;
    fiber.settle().await?;
    fiber.dispose().await?;
    Ok((ALLOCATIONS.get() - before, UNDONE.take()))
}

#[component]
async fn none() {}

#[tokio::test]
async fn four_defers_allocate_no_more_often_than_none() -> Result<()> {
    #[component]
    async fn four() {
        let (small, large) = (1_u8, [10_usize; 32]);
        defer!(undo(small.into()));
        defer!(undo(large[31]));
        defer!(undo(std::future::ready(100).await));
        defer!(undo("1000".parse()?));
    }

    let ((baseline, _), (allocations, undone)) = (cost::<none>(()).await?, cost::<four>(()).await?);
    assert_eq!(undone, 1111);
    assert!(allocations <= baseline, "{allocations} allocations against {baseline}");
    Ok(())
}

#[tokio::test]
async fn defers_in_a_loop_cost_only_the_growth_of_one_vector() -> Result<()> {
    const COUNT: usize = 10_000;

    #[component]
    async fn many() {
        for number in 0..COUNT {
            if number % 2 == 0 { defer!(undo(1)) } else { defer!(undo(number % 2)) }
        }
    }

    let ((baseline, _), (allocations, undone)) = (cost::<none>(()).await?, cost::<many>(()).await?);
    let doublings = COUNT.next_power_of_two().ilog2() as usize;
    assert_eq!(undone, COUNT);
    assert!(allocations <= baseline + doublings, "{allocations} allocations against {baseline}");
    Ok(())
}
