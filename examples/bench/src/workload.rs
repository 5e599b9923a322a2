//! What is measured. Every subject does the same work, and proves it with the counters.

use std::{
    future::poll_fn,
    sync::Barrier,
    task::Poll,
    time::{Duration, Instant},
};

use clap::ValueEnum;

/// Components in a crowd.
pub const MANY: u64 = 10_000;
/// Links in the chain.
pub const CHAIN: u64 = 1_000;
/// Calls or emits in one run.
pub const EMITS: u64 = 100_000;

/// One row of the table.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Workload {
    /// 10,000 times, in `block_on`: mount a component of 3 `defer!`s, wait, dispose it, wait
    AwaitedMain,
    /// The same in a spawned task
    AwaitedTask,
    /// `awaited-main` with a new root each time, made and dropped outside the clock
    AwaitedFirst,
    /// Mount 10,000 components of 3 `defer!`s, wait, dispose them all, wait. The Rust peers have no
    /// batch of mounts, and wait for each
    Load,
    /// `load` with 3 awaited `#[effect]`s instead. The peers have only one kind of effect
    LoadEffects,
    /// `load` with one yield in the body and one in an inverse
    LoadAwaiting,
    /// `load` with a `tracing` subscriber at INFO. The peers do not use `tracing`
    LoadTraced,
    /// Dispose a provider of 10,000 consumers, mount another, wait
    SwapWide,
    /// Provide and withdraw the service at the head of a chain of 1,000
    Chain,
    /// Swap a provider of one consumer, beside 10,000 idle components
    SwapCrowded,
    /// The same with no idle components
    SwapAlone,
    /// Get a service from a component's context and call it
    Call,
    /// The same call on a plain `Arc<dyn Trait>`
    CallPlain,
    /// Emit to 1 listener
    Emit1,
    /// Emit to 10 listeners
    Emit10,
    /// The same with a `tracing` subscriber at INFO
    Emit10Traced,
    /// Emit to 10 listeners from two threads at once
    EmitContended,
    /// Live heap bytes for each of 10,000 active components of 3 `defer!`s
    Heap,
    /// The same with 3 `#[effect]`s instead
    HeapEffects,
    /// `load` with 1,000 components
    LoadFew,
    /// `load` with 100,000 components
    LoadLots,
    /// Load 100 components that each sleep for 50 ms
    Sleepers,
    /// Load a config file of 1,000 entries
    FileFew,
    /// The same with 10,000
    FileMany,
    /// Reload a file of 1,000 entries after an edit to one, which must touch one fiber
    EditFew,
    /// The same with 10,000
    EditMany,
}

/// Our own figures that are read against each other.
pub(crate) const COMPARISONS: [(Workload, Workload); 5] = [
    (Workload::SwapCrowded, Workload::SwapAlone),
    (Workload::Call, Workload::CallPlain),
    (Workload::LoadLots, Workload::LoadFew),
    (Workload::FileMany, Workload::FileFew),
    (Workload::EditMany, Workload::EditFew),
];

impl Workload {
    pub(crate) fn title(self) -> &'static str {
        match self {
            Self::AwaitedMain => "Load and unload one, awaited in main",
            Self::AwaitedTask => "Load and unload one, awaited in a task",
            Self::AwaitedFirst => "Load and unload one, first in its root",
            Self::Load => "Batch of 10,000, per load and unload",
            Self::LoadEffects => "Batch with #[effect]s, per load and unload",
            Self::LoadAwaiting => "Batch that yields, per load and unload",
            Self::LoadTraced => "Batch with tracing, per load and unload",
            Self::SwapWide => "Swap under 10,000 consumers",
            Self::Chain => "Chain of 1,000, up and down",
            Self::SwapCrowded => "Swap under 1, beside 10,000 idle",
            Self::SwapAlone => "Swap under 1, alone",
            Self::Call => "Call through the context",
            Self::CallPlain => "Call on a plain Arc",
            Self::Emit1 => "Emit to 1",
            Self::Emit10 => "Emit to 10",
            Self::Emit10Traced => "Emit to 10 with tracing",
            Self::EmitContended => "Emit to 10 from two threads",
            Self::Heap => "Heap per component with 3 defer!s",
            Self::HeapEffects => "Heap per component with 3 #[effect]s",
            Self::LoadFew => "Batch of 1,000, per load and unload",
            Self::LoadLots => "Batch of 100,000, per load and unload",
            Self::Sleepers => "Load 100 that sleep 50 ms",
            Self::FileFew => "Load a file of 1,000",
            Self::FileMany => "Load a file of 10,000",
            Self::EditFew => "Edit 1 entry of 1,000",
            Self::EditMany => "Edit 1 entry of 10,000",
        }
    }

    pub(crate) fn unit(self) -> &'static str {
        if matches!(self, Self::Heap | Self::HeapEffects) { "bytes" } else { "ns" }
    }

    /// Whether it runs with a `tracing` subscriber installed.
    pub(crate) fn is_traced(self) -> bool {
        matches!(self, Self::LoadTraced | Self::Emit10Traced)
    }
}

/// The nanoseconds since `began`, for each of `count` things.
pub fn nanos_each(began: Instant, count: u64) -> f64 {
    began.elapsed().as_nanos() as f64 / count as f64
}

/// Counts from 1 for 20 ms, for an operation whose speed differs a thousandfold between subjects.
pub fn repeats() -> impl Iterator<Item = u64> {
    let began = Instant::now();
    (1..).take_while(move |count| count % 8 != 0 || began.elapsed() < Duration::from_millis(20))
}

/// Waits once and wakes at once. Unlike tokio's yield it works under any executor, as one peer needs.
pub async fn yield_once() {
    let mut yielded = false;
    poll_fn(|cx| {
        if std::mem::replace(&mut yielded, true) {
            return Poll::Ready(());
        }
        cx.waker().wake_by_ref();
        Poll::Pending
    })
    .await;
}

/// Runs `measure` on two threads that start together, and gives the mean of their figures.
pub fn from_two_threads(measure: impl Fn() -> f64 + Sync) -> f64 {
    let start = Barrier::new(2);
    let together = || {
        start.wait();
        measure()
    };
    std::thread::scope(|threads| {
        let other = threads.spawn(together);
        together().midpoint(other.join().expect("the other thread measures the same"))
    })
}
