//! The methods of `Scope` and `Root` that supervision adds.

use std::time::Duration;

use crate::{
    api::{request::Request, root::Root, scope::Scope},
    model::{
        error::{Error, Result},
        failures::UnloadError,
        overrides::Rule,
        policy::Supervision,
    },
};

/// Failing and recovering. See [`supervision`](crate::supervision).
impl Scope {
    /// Derives a scope that gives `policy` to each component that is mounted through it.
    ///
    /// For an `app!` it is also the default of the members. Other children get only the time limits.
    #[must_use = "the policy applies only to what is mounted through the returned scope"]
    pub fn supervise(&self, policy: Supervision) -> Scope {
        self.derive(Rule::Supervise(Box::new(policy)))
    }

    /// Fails the component that this scope belongs to. It leaves after its dependents, and is then
    /// [failed](crate::State::Failed), or pending if `error` is [`NotReady`](crate::NotReady).
    ///
    /// A body that is still running stops at its next boundary. If the owner is leaving already, or is
    /// the root, the error is only logged.
    ///
    /// ```
    /// use cordis::prelude::*;
    ///
    /// struct LeaseLost;
    ///
    /// #[component]
    /// async fn leader(ctx: &Ctx<Self>) {
    ///     let scope = Scope::clone(ctx);
    ///     ctx.on(move |_: &LeaseLost| scope.fail("another process has taken the lease"));
    /// }
    /// ```
    pub fn fail(&self, error: impl Into<Error>) {
        self.owner.fail(error.into());
    }
}

impl Root {
    /// Starts or joins a [`shutdown`](Self::shutdown), and gives each of its steps at most `limit`, as
    /// [`Supervision::unload_timeout`] does. An inverse that has already taken longer is dropped at once.
    ///
    /// Call it when [`shutdown_within`](Self::shutdown_within) has timed out, so that the inverses behind
    /// the stuck one still run. Code that blocks its thread cannot be dropped.
    pub fn force_shutdown(&self, limit: Duration) -> Request<Result<(), UnloadError>> {
        let engine = self.engine();
        let shutdown = engine.apply(|state| {
            // Under the lock, so that the end of the shutdown cannot come first and leave it set.
            engine.waiting_machines.set_forced_limit(Some(limit));
            state.shut_down(&self.owner)
        });
        engine.waiting_machines.wake_all();
        Request::new(shutdown.finished())
    }
}
