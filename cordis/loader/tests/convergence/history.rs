//! What can happen to a loader, and making that up at random.

use proptest::{collection::vec, option, prelude::*, sample::select};
use serde::{Deserialize, Serialize};

/// An entry through all its ids. Its first letter says what it is: a worker, which needs nothing, a
/// database, a tenant of a database, or a group.
pub(crate) type Slot = &'static str;

pub(crate) const COMPONENTS: [Slot; 6] = ["w0", "w1", "d0", "d1", "t0", "t1"];
pub(crate) const GROUPS: [Slot; 2] = ["g0", "g1"];

#[derive(Clone, Debug)]
pub(crate) struct History {
    pub(crate) is_strict: bool,
    /// How each of [`COMPONENTS`] unloads, if it is in the first file.
    pub(crate) first: Vec<Option<Unload>>,
    pub(crate) steps: Vec<Step>,
    /// Whether the shutdown comes straight after the last step.
    pub(crate) is_cut_short: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum Step {
    /// Saves these edits by hand, which also mends a broken file.
    Save {
        edits: Vec<(Slot, Edit)>,
        reloads: bool,
    },
    BreakFile {
        reloads: bool,
    },
    Reload(Manner),
    Call(Slot, Edit, Manner),
    UpdateItself(Slot),
    DisposeItself(Slot),
    /// Fails it while it is active.
    Crash(Slot),
    /// Lets the steps go on that hang now.
    Release,
    /// Lets the loader's operations run, but no component.
    Operate,
    /// Lets components run a little.
    Yield,
    Pass {
        millis: u64,
    },
    /// Waits until all is at rest, and compares it with the file.
    Check,
}

#[derive(Clone, Debug)]
pub(crate) enum Edit {
    Create(Option<Slot>, Load, Unload),
    Remove,
    Move(Option<Slot>),
    Rename,
    Configure(Load, Unload),
    /// A config of the wrong type.
    Misconfigure,
    Disable(bool),
    Isolate(Isolate),
    Inject(bool),
    Retry(bool),
    Limit(bool),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Isolate {
    No,
    Private,
    Shared,
    Misspelt,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Manner {
    Awaited,
    /// Awaited, with all at rest before and after.
    Alone,
    Concurrent,
    /// Polled once.
    Dropped,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub(crate) enum Load {
    Quick,
    Slow,
    Hangs,
    Fails,
    FailsSlowly,
    /// Only the first load of this config fails.
    FailsOnce,
    /// It loads, but the tenants of such a database fail.
    FailsTenants,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub(crate) enum Unload {
    Quick,
    Slow,
    Hangs,
}

pub(crate) fn any_history() -> impl Strategy<Value = History> {
    let first = vec(option::weighted(0.85, unload()), COMPONENTS.len());
    // Edits of the same few entries are the ones that get in each other's way.
    let steps = prop_oneof![
        vec(step(&["w0"]), 0..20),
        vec(step(&["d0", "t0"]), 0..25),
        vec(step(&["d0", "d1", "t1"]), 0..25),
        vec(step(&COMPONENTS), 0..30),
    ];
    (any::<bool>(), first, steps, prop::bool::weighted(0.25)).prop_map(
        |(is_strict, first, steps, is_cut_short)| History { is_strict, first, steps, is_cut_short },
    )
}

fn step(slots: &'static [Slot]) -> impl Strategy<Value = Step> {
    let reloads = || prop::bool::weighted(0.7);
    prop_oneof![
        3 => select(&[1, 30, 100, 400, 6000][..]).prop_map(|millis| Step::Pass { millis }),
        1 => Just(Step::Operate),
        1 => Just(Step::Yield),
        2 => Just(Step::Check),
        1 => Just(Step::Release),
        1 => select(slots).prop_map(|slot| Step::Call(slot, Edit::Rename, Manner::Alone)),
        1 => manner().prop_map(Step::Reload),
        12 => (edit(slots), manner()).prop_map(|((slot, edit), manner)| Step::Call(slot, edit, manner)),
        5 => (vec(edit(slots), 0..3), reloads()).prop_map(|(edits, reloads)| Step::Save { edits, reloads }),
        1 => reloads().prop_map(|reloads| Step::BreakFile { reloads }),
        4 => select(slots).prop_map(Step::UpdateItself),
        1 => select(slots).prop_map(Step::DisposeItself),
        1 => select(slots).prop_map(Step::Crash),
    ]
}

fn edit(slots: &'static [Slot]) -> impl Strategy<Value = (Slot, Edit)> {
    let parent = || option::of(select(&GROUPS[..]));
    let disable = || prop::bool::weighted(0.4).prop_map(Edit::Disable);
    let isolate = || {
        select(&[Isolate::No, Isolate::Private, Isolate::Shared, Isolate::Misspelt][..])
            .prop_map(Edit::Isolate)
    };
    let of_component = prop_oneof![
        8 => (load(), unload()).prop_map(|(load, unload)| Edit::Configure(load, unload)),
        4 => (parent(), load(), unload()).prop_map(|(to, load, unload)| Edit::Create(to, load, unload)),
        2 => Just(Edit::Remove),
        2 => parent().prop_map(Edit::Move),
        3 => Just(Edit::Rename),
        1 => Just(Edit::Misconfigure),
        2 => disable(),
        2 => isolate(),
        1 => any::<bool>().prop_map(Edit::Inject),
        2 => prop::bool::weighted(0.8).prop_map(Edit::Retry),
        3 => prop::bool::weighted(0.9).prop_map(Edit::Limit),
    ];
    prop_oneof![
        10 => (select(slots), of_component),
        1 => (select(&GROUPS[..]), prop_oneof![disable(), isolate()]),
    ]
}

fn manner() -> impl Strategy<Value = Manner> {
    use Manner::*;
    select(&[Awaited, Alone, Concurrent, Concurrent, Dropped][..])
}

fn load() -> impl Strategy<Value = Load> {
    use Load::*;
    select(&[Quick, Quick, Slow, Slow, Hangs, Fails, FailsSlowly, FailsOnce, FailsTenants][..])
}

fn unload() -> impl Strategy<Value = Unload> {
    use Unload::*;
    select(&[Quick, Quick, Quick, Slow, Slow, Hangs][..])
}
