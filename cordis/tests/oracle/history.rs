//! Random systems, and random things to do to them.

use proptest::{collection::vec, prelude::*};

pub(crate) type History = Vec<Action>;

#[derive(Debug, Clone)]
pub(crate) enum Action {
    Mount(Mount),
    /// Each of these picks among the fibers mounted so far, children and disposed ones included.
    Dispose(usize),
    Restart(usize),
    /// `None` keeps the steps, which a fiber that adapts takes in place.
    Update(usize, Option<Vec<Step>>),
    Wait(u8),
    Settle,
    Nothing,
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
    pub(crate) doing: Work,
    pub(crate) effect: Effect,
    pub(crate) undoing: Work,
}

#[derive(Debug, Clone)]
pub(crate) enum Effect {
    Defer,
    Guard,
    Task,
    Nested,
    Child(Mount),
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
        3 => fiber().prop_map(Action::Dispose),
        2 => fiber().prop_map(Action::Restart),
        2 => (fiber(), proptest::option::of(steps(1))).prop_map(|(it, steps)| Action::Update(it, steps)),
        6 => (0..6_u8).prop_map(Action::Wait),
        1 => Just(Action::Settle),
    ];
    vec(action, 1..32)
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
        4 => Just(Effect::Defer),
        1 => Just(Effect::Guard),
        1 => Just(Effect::Task),
        1 => Just(Effect::Nested),
    ];
    let effect = match depth.checked_sub(1) {
        Some(depth) => prop_oneof![4 => plain, 1 => mount(depth).prop_map(Effect::Child)].boxed(),
        None => plain.boxed(),
    };
    vec(
        (work(), effect, work()).prop_map(|(doing, effect, undoing)| Step {
            doing,
            effect,
            undoing,
        }),
        0..4,
    )
}

fn work() -> impl Strategy<Value = Work> {
    let ticks = prop_oneof![Just(0), 1..4_u8];
    let fault =
        prop_oneof![28 => Just(None), 1 => Just(Some(Fault::Error)), 1 => Just(Some(Fault::Panic))];
    (ticks, fault).prop_map(|(ticks, fault)| Work { ticks, fault })
}
