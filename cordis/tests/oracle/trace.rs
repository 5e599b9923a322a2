//! What can be seen of a run from outside, in plain data.

pub(crate) type Id = u64;

/// A key in a realm.
pub(crate) type Slot = (usize, Realm);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Realm {
    Default,
    Shared(u8),
    Private(u64),
}

/// A provider, and which of its activations.
pub(crate) type Binding = (Id, u32);

#[derive(Debug, Clone)]
pub(crate) struct Interface {
    pub(crate) parent: Option<Id>,
    /// Each with whether it is optional.
    pub(crate) needs: Vec<(Slot, bool)>,
    pub(crate) provides: Vec<Slot>,
    pub(crate) adapts: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Refusal {
    Inactive,
    AlreadyProvided,
    Cycle,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Shown {
    Pending,
    Loading,
    Active,
    Unloading,
    Failed,
    Disposed,
}

#[derive(Debug, Clone)]
pub(crate) enum Event {
    Mounted(Id, Interface),
    Refused(Interface, Refusal),
    /// `root.settle()` returned.
    Settled,
    ShuttingDown,
    ShutDown,
    Of(Id, Happening),
}

#[derive(Debug, Clone)]
pub(crate) enum Happening {
    // The host's requests, and the end of one.
    Dispose,
    Restart,
    Update {
        config: u32,
    },
    DisposeReturned,

    /// From `root.changes()`.
    Became(Shown),

    // What its own code did.
    Started {
        config: u32,
        view: Vec<Option<Binding>>,
    },
    /// It made an effect with this number, which is unique in the run.
    Did(u32),
    /// Its context refused an effect.
    WasRefused,
    /// It reached a `defer!`, and it got past one.
    AtBoundary,
    PastBoundary,
    Returned,
    Raised,
    /// The body's future was dropped.
    Ended,
    Adapted {
        config: u32,
        in_place: bool,
    },
    Undoing {
        effect: u32,
        view: Option<Vec<Option<Binding>>>,
    },
    Undid(u32),
}
