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

/// Milliseconds. As a moment, since the history began.
pub(crate) type Time = u64;

#[derive(Debug, Clone)]
pub(crate) struct Interface {
    pub(crate) parent: Option<Id>,
    /// Each with whether it is optional.
    pub(crate) needs: Vec<(Slot, bool)>,
    pub(crate) provides: Vec<Slot>,
    pub(crate) adapts: bool,
    pub(crate) policy: Policy,
}

/// What its mounter chose.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Policy {
    pub(crate) retries: Option<Retries>,
    pub(crate) load_limit: Limit,
    pub(crate) unload_limit: Limit,
    pub(crate) is_required: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Retries {
    pub(crate) delay: Time,
    pub(crate) max_delay: Time,
    pub(crate) attempts: Option<u32>,
    pub(crate) reset_after: Time,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) enum Limit {
    #[default]
    Inherited,
    Unlimited,
    Of(Time),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Failure {
    Error,
    NotReady,
}

/// What fails a fiber, other than the return of its body.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Culprit {
    CriticalTask,
    /// One that calls `fail`, as does the next.
    Task,
    Body,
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
    /// `root.settle()` was first polled. It is prompt if the host polls it whenever it is woken.
    Settling {
        is_prompt: bool,
    },
    Settled {
        is_prompt: bool,
    },
    /// The owner of each step that a `dispose` listed as past its limit, or with `None` the shutdown.
    Reported {
        disposed: Option<Id>,
        owners: Vec<Id>,
    },
    ShuttingDown,
    ShutDown,
    Of(Id, Happening),
    /// The paused clock has moved on, which it does only when nothing can run.
    Clock(Time),
    /// The sleeper is the number of a task, or a fresh one for a body.
    Timer {
        owner: Id,
        sleeper: u32,
        wait: Wait,
    },
    /// The host is about to emit the event with this number.
    Emitting(u32),
    Call {
        listener: u32,
        dispatch: u32,
        step: CallStep,
    },
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Wait {
    Sleeps(Time),
    /// It waits for the next tick of this period. The first such wait starts the schedule.
    AwaitsTick(Time),
    Dropped,
    Succeeded,
    Failed,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum CallStep {
    Started,
    Ended,
    Dropped,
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
    /// The effect that it is about to record is a listener, which may hear emits.
    Listens {
        listener: u32,
        hears_emits: bool,
    },
    /// This task returned, which leaves nothing to undo.
    TaskEnded(u32),
    /// Its context refused an effect.
    WasRefused,
    /// It reached a `defer!`, and it got past one.
    AtBoundary,
    PastBoundary,
    Returned,
    Raised,
    WasNotReady,
    /// It is about to be failed, which may come too late to count.
    Fails(Culprit, Failure),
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
    /// The inverse of this effect was dropped before its end.
    DroppedInverse(u32),
}
