//! Proof that the work was done, and the size of the heap.

#![expect(unsafe_code, reason = "an allocator cannot be written without it")]

use std::{
    alloc::{GlobalAlloc, Layout, System},
    cell::Cell,
    sync::atomic::{AtomicBool, AtomicI64, AtomicU64, Ordering::Relaxed},
};

static DONE: AtomicU64 = AtomicU64::new(0);
static UNDONE: AtomicU64 = AtomicU64::new(0);

thread_local! {
    static CALLS: Cell<u64> = const { Cell::new(0) };
}

/// A component has loaded.
pub fn loaded() {
    DONE.fetch_add(1, Relaxed);
}

/// An inverse has run.
pub fn undone() {
    UNDONE.fetch_add(1, Relaxed);
}

/// A listener, a hook or a service method has run. Counted for each thread, so that it costs next
/// to nothing.
#[inline]
pub fn called() {
    CALLS.set(CALLS.get() + 1);
}

/// Checks the loads and inverses since the last check.
#[track_caller]
pub fn expect(loads: u64, inverses: u64) {
    assert_eq!((DONE.swap(0, Relaxed), UNDONE.swap(0, Relaxed)), (loads, inverses));
}

/// Checks the calls on this thread since the last check.
#[track_caller]
pub fn expect_calls(calls: u64) {
    assert_eq!(CALLS.take(), calls);
}

/// Forgets what setting up or tearing down did.
pub fn reset() {
    DONE.store(0, Relaxed);
    UNDONE.store(0, Relaxed);
}

/// The bytes that `work` asks for and does not give back, with what it returns.
pub async fn heap_kept_by<T>(work: impl Future<Output = T>) -> (f64, T) {
    LIVE.store(0, Relaxed);
    WEIGHING.store(true, Relaxed);
    let kept = work.await;
    WEIGHING.store(false, Relaxed);
    (LIVE.load(Relaxed) as f64, kept)
}

static WEIGHING: AtomicBool = AtomicBool::new(false);
static LIVE: AtomicI64 = AtomicI64::new(0);

/// Counts only while weighing, so that timed workloads do not pay for it.
struct Scales;

#[global_allocator]
static ALLOCATOR: Scales = Scales;

fn weigh(gained: usize, lost: usize) {
    if WEIGHING.load(Relaxed) {
        LIVE.fetch_add(gained as i64 - lost as i64, Relaxed);
    }
}

// SAFETY: it forwards every call to the system allocator unchanged.
unsafe impl GlobalAlloc for Scales {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        weigh(layout.size(), 0);
        // SAFETY: our caller upholds the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        weigh(0, layout.size());
        // SAFETY: our caller upholds the same contract.
        unsafe { System.dealloc(pointer, layout) }
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        weigh(size, layout.size());
        // SAFETY: our caller upholds the same contract.
        unsafe { System.realloc(pointer, layout, size) }
    }
}
