//! Random systems, and random things to do to them.

use proptest::{collection::vec, option::weighted, prelude::*, sample::select};

pub(crate) type History = Vec<Action>;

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

/// What a component declares, by the numbers of the keys.
pub(crate) struct Shape {
    pub(crate) requires: &'static [usize],
    pub(crate) accepts: &'static [usize],
    pub(crate) provides: &'static [usize],
}

pub(crate) fn any() -> impl Strategy<Value = History> {
    let fiber = || 0..32_usize;
    let action = prop_oneof![
        8 => mount(2).prop_map(Action::Mount),
        3 => (fiber(), patience()).prop_map(|(it, patience)| Action::Dispose(it, patience)),
        2 => (fiber(), patience()).prop_map(|(it, patience)| Action::Restart(it, patience)),
        2 => (fiber(), proptest::option::of(steps(1))).prop_map(|(it, steps)| Action::Update(it, steps)),
        6 => (0..6_u8).prop_map(Action::Wait),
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

fn mount(depth: u32) -> BoxedStrategy<Mount> {
    let isolation = prop_oneof![
        14 => Just(Isolation::Inherited),
        2 => (0..2_u8).prop_map(Isolation::Shared),
        1 => Just(Isolation::Private),
    ];
    // Children mostly provide nothing, or too many would be refused as second providers.
    let all = 0..crate::components::SHAPES.len();
    let shape =
        if depth == 2 { all.boxed() } else { prop_oneof![3 => 0..5_usize, 1 => all].boxed() };
    (shape, proptest::array::uniform(isolation), proptest::bool::ANY, steps(depth))
        .prop_map(|(shape, isolation, adapts, steps)| Mount { shape, isolation, adapts, steps })
        .boxed()
}

fn steps(depth: u32) -> impl Strategy<Value = Vec<Step>> {
    let plain = prop_oneof![
        5 => Just(Effect::Defer),
        1 => Just(Effect::Guard),
        2 => weighted(0.8, task_loop()).prop_map(Effect::Task),
        2 => listener().prop_map(Effect::Listener),
        1 => Just(Effect::Nested),
    ];
    let effect = match depth.checked_sub(1) {
        Some(depth) => prop_oneof![4 => plain, 1 => mount(depth).prop_map(Effect::Child)].boxed(),
        None => plain.boxed(),
    };
    let step = (weighted(0.15, 1..5_u8), work(), effect, work(), proptest::bool::weighted(0.3));
    let step = step.prop_map(|(sleep, doing, effect, undoing, awaits_providers)| Step {
        sleep,
        doing,
        effect,
        undoing,
        awaits_providers,
    });
    vec(step, 0..4)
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

fn listener() -> impl Strategy<Value = Listener> {
    (mode(), 0..5_u8, proptest::bool::weighted(0.25))
        .prop_map(|(mode, ticks, one_at_a_time)| Listener { mode, ticks, one_at_a_time })
}

fn work() -> impl Strategy<Value = Work> {
    let ticks = prop_oneof![Just(0), 1..4_u8];
    let fault = prop_oneof![
        2 => Just(Fault::Error),
        2 => Just(Fault::Panic),
        1 => Just(Fault::NotReady),
        7 => proptest::bool::ANY.prop_map(Fault::Picky),
    ];
    let fault = weighted(0.16, fault);
    (ticks, fault).prop_map(|(ticks, fault)| Work { ticks, fault })
}
