//! Random systems, and random things to do to them.

use proptest::{collection::vec, option::weighted, prelude::*, sample::select};

use crate::trace::{Culprit, Limit, Policy, Retries};

pub(crate) type History = Vec<Action>;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    /// Only a body fails, and no fiber has a policy. So the end state is that of a fresh load.
    Plain,
    Supervised,
}

impl Kind {
    fn choose<T>(self, plain: T, supervised: T) -> T {
        if self == Self::Plain { plain } else { supervised }
    }
}

#[derive(Debug, Clone)]
pub(crate) enum Action {
    Mount(Mount),
    /// Each of these picks among the fibers mounted so far, children and disposed ones included.
    Dispose(usize, Patience),
    Restart(usize, Patience),
    /// `None` keeps the steps, which a fiber that adapts takes in place.
    Update(usize, Option<Vec<Step>>),
    Wait(u8),
    Settle(Patience),
    /// This many events in a row.
    Emit(u8),
    Dispatch(Mode, Patience),
    Nothing,
}

/// What the host does with a future.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Patience {
    Awaited,
    Spawned,
    /// After this many ticks. With none, it is never polled.
    Dropped(u8),
    /// Polled once, and not again until after the shutdown.
    Parked,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Mode {
    /// Its listeners hear emits too.
    Parallel,
    Serial,
    Waterfall,
}

#[derive(Debug, Clone)]
pub(crate) struct Mount {
    /// An index into `SHAPES`.
    pub(crate) shape: usize,
    /// For each key.
    pub(crate) isolation: [Isolation; KEYS],
    pub(crate) adapts: bool,
    pub(crate) policy: Policy,
    pub(crate) steps: Vec<Step>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Isolation {
    Inherited,
    Shared(u8),
    Private,
}

#[derive(Debug, Clone)]
pub(crate) struct Step {
    /// How long the body first sleeps on its own scope.
    pub(crate) sleep: Option<u8>,
    pub(crate) doing: Work,
    pub(crate) effect: Effect,
    pub(crate) undoing: Work,
    /// A deferred inverse first waits for the next tick of each provider that has any.
    pub(crate) awaits_providers: bool,
}

#[derive(Debug, Clone)]
pub(crate) enum Effect {
    Defer,
    Guard,
    /// Without a loop it only hangs.
    Task(Option<Loop>),
    Listener(Listener),
    Nested,
    Child(Mount),
    Breakdown(Breakdown),
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Breakdown {
    pub(crate) culprit: Culprit,
    /// How long a task first waits.
    pub(crate) ticks: u8,
    /// With `None` it fails nothing, and a task just ends.
    pub(crate) fault: Option<Fault>,
    /// It spares the later activations of its fiber, which so recovers.
    pub(crate) activations: u32,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Loop {
    pub(crate) timer: Timer,
    pub(crate) period: u8,
    /// Whether it ends when its timer fails.
    pub(crate) heeds_errors: bool,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Timer {
    Sleep,
    Ticks,
    /// Drops each `tick` that takes longer than a millisecond, and is then busy for this long.
    InterruptedTicks(u8),
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Listener {
    pub(crate) mode: Mode,
    /// The pause between the two steps of a call.
    pub(crate) ticks: u8,
    pub(crate) one_at_a_time: bool,
}

/// Takes some ticks, and may then go wrong.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Work {
    pub(crate) ticks: u8,
    pub(crate) fault: Option<Fault>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Fault {
    Error,
    Panic,
    NotReady,
    /// Not ready with about half of all views. The flag says which half.
    Picky(bool),
}

pub(crate) const KEYS: usize = 3;

/// Far past every limit. It does end, so that a fiber without a limit can take it too.
const HANG: u8 = 20;

/// What a component declares, by the numbers of the keys.
pub(crate) struct Shape {
    pub(crate) requires: &'static [usize],
    pub(crate) accepts: &'static [usize],
    pub(crate) provides: &'static [usize],
}

pub(crate) fn any(kind: Kind) -> impl Strategy<Value = History> {
    let fiber = || 0..32_usize;
    // With fewer fibers, more requests meet one that is failing or waiting for a retry.
    let mounts = kind.choose(8, 4);
    let longest_wait = kind.choose(6_u8, 10);
    let action = prop_oneof![
        mounts => mount(kind, 2).prop_map(Action::Mount),
        3 => (fiber(), patience()).prop_map(|(it, patience)| Action::Dispose(it, patience)),
        2 => (fiber(), patience()).prop_map(|(it, patience)| Action::Restart(it, patience)),
        kind.choose(2, 4) => (fiber(), proptest::option::of(steps(kind, 1))).prop_map(|(it, steps)| Action::Update(it, steps)),
        6 => (0..longest_wait).prop_map(Action::Wait),
        1 => prop_oneof![Just(Patience::Awaited), patience()].prop_map(Action::Settle),
        1 => (1..4_u8).prop_map(Action::Emit),
        3 => (mode(), patience()).prop_map(|(mode, patience)| Action::Dispatch(mode, patience)),
    ];
    vec(action, 1..36)
}

fn patience() -> impl Strategy<Value = Patience> {
    // Awaiting is rare, because it lets the system settle and so hides races.
    prop_oneof![
        1 => Just(Patience::Awaited),
        3 => Just(Patience::Spawned),
        3 => (0..3_u8).prop_map(Patience::Dropped),
        2 => Just(Patience::Parked),
    ]
}

fn mode() -> impl Strategy<Value = Mode> {
    select(&[Mode::Parallel, Mode::Serial, Mode::Waterfall])
}

fn mount(kind: Kind, depth: u32) -> BoxedStrategy<Mount> {
    let isolation = prop_oneof![
        14 => Just(Isolation::Inherited),
        2 => (0..2_u8).prop_map(Isolation::Shared),
        1 => Just(Isolation::Private),
    ];
    // Children mostly provide nothing, or too many would be refused as second providers.
    let all = 0..crate::components::SHAPES.len();
    let shape =
        if depth == 2 { all.boxed() } else { prop_oneof![3 => 0..5_usize, 1 => all].boxed() };
    // A fiber that lacks a provider never gets to fail, so more of these need none.
    let shape = match kind {
        Kind::Plain => shape,
        Kind::Supervised if depth == 2 => prop_oneof![2 => shape, 1 => 5..8_usize].boxed(),
        Kind::Supervised => prop_oneof![shape, select(&[0_usize, 2])].boxed(),
    };
    let policy = match kind {
        Kind::Plain => Just(Policy::default()).boxed(),
        Kind::Supervised => policy().boxed(),
    };
    (shape, proptest::array::uniform(isolation), proptest::bool::ANY, policy, steps(kind, depth))
        .prop_map(|(shape, isolation, adapts, policy, steps)| Mount {
            shape,
            isolation,
            adapts,
            policy,
            steps,
        })
        .boxed()
}

fn policy() -> impl Strategy<Value = Policy> {
    let retries = (0..4_u64, 0..12_u64, weighted(0.7, 0..4_u32), 1..10_u64).prop_map(
        |(delay, max_delay, attempts, reset_after)| Retries {
            delay,
            max_delay,
            attempts,
            reset_after,
        },
    );
    let limit = |longest: u64| {
        prop_oneof![
            5 => Just(Limit::Inherited),
            1 => Just(Limit::Unlimited),
            3 => (1..=longest).prop_map(Limit::Of),
        ]
    };
    (weighted(0.6, retries), limit(10), limit(4), proptest::bool::ANY).prop_map(
        |(retries, load_limit, unload_limit, is_required)| Policy {
            retries,
            load_limit,
            unload_limit,
            is_required,
        },
    )
}

fn breakdown() -> impl Strategy<Value = Breakdown> {
    let culprit = prop_oneof![
        3 => Just(Culprit::CriticalTask),
        2 => Just(Culprit::Task),
        1 => Just(Culprit::Body),
    ];
    let fault = weighted(0.9, select(&[Fault::Error, Fault::Panic, Fault::NotReady]));
    (culprit, 0..10_u8, fault, 1..8_u32).prop_map(|(culprit, ticks, fault, activations)| {
        Breakdown { culprit, ticks, fault, activations }
    })
}

fn steps(kind: Kind, depth: u32) -> impl Strategy<Value = Vec<Step>> {
    let plain = prop_oneof![
        5 => Just(Effect::Defer),
        1 => Just(Effect::Guard),
        2 => weighted(0.8, task_loop()).prop_map(Effect::Task),
        2 => listener(kind).prop_map(Effect::Listener),
        1 => Just(Effect::Nested),
    ];
    let own = match kind {
        Kind::Plain => plain.boxed(),
        Kind::Supervised => {
            prop_oneof![3 => plain, 1 => breakdown().prop_map(Effect::Breakdown)].boxed()
        }
    };
    let effect = match depth.checked_sub(1) {
        Some(depth) => {
            prop_oneof![kind.choose(4, 3) => own, 1 => mount(kind, depth).prop_map(Effect::Child)]
                .boxed()
        }
        None => own,
    };
    let step =
        (weighted(0.15, 1..5_u8), work(kind), effect, work(kind), proptest::bool::weighted(0.3));
    let step = step.prop_map(|(sleep, doing, effect, undoing, awaits_providers)| Step {
        sleep,
        doing,
        effect,
        undoing,
        awaits_providers,
    });
    vec(step, kind.choose(0..4, 1..4))
}

fn task_loop() -> impl Strategy<Value = Loop> {
    let timer = prop_oneof![
        Just(Timer::Sleep),
        Just(Timer::Ticks),
        (0..5_u8).prop_map(Timer::InterruptedTicks)
    ];
    (timer, 1..5_u8, proptest::bool::ANY).prop_map(|(timer, period, heeds_errors)| Loop {
        timer,
        period,
        heeds_errors,
    })
}

fn listener(kind: Kind) -> impl Strategy<Value = Listener> {
    (mode(), 0..kind.choose(5, HANG), proptest::bool::weighted(0.25))
        .prop_map(|(mode, ticks, one_at_a_time)| Listener { mode, ticks, one_at_a_time })
}

fn work(kind: Kind) -> impl Strategy<Value = Work> {
    let short = prop_oneof![Just(0), 1..4_u8];
    let ticks = match kind {
        Kind::Plain => short.boxed(),
        Kind::Supervised => prop_oneof![19 => short, 1 => Just(HANG)].boxed(),
    };
    let fault = prop_oneof![
        2 => Just(Fault::Error),
        2 => Just(Fault::Panic),
        1 => Just(Fault::NotReady),
        7 => proptest::bool::ANY.prop_map(Fault::Picky),
    ];
    let fault = weighted(0.16, fault);
    (ticks, fault).prop_map(|(ticks, fault)| Work { ticks, fault })
}
