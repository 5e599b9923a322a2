//! What is to happen when a component fails or hangs.

use std::{
    hash::{BuildHasher, RandomState},
    time::Duration,
};

/// A policy for a component: whether it is retried, how long it may take, and whether it is required.
///
/// The default sets nothing. What a policy leaves unset comes from the component's own
/// `#[component(supervise = ..)]`. See [`supervision`](crate::supervision).
///
/// ```
/// use std::time::Duration;
/// use cordis::{Restart, Supervision, prelude::*};
/// # #[component] async fn upstream() {}
///
/// # #[tokio::main] async fn main() -> Result<()> {
/// let policy = Supervision::default()
///     .restart(Restart::on_failure().attempts(10))
///     .unload_timeout(Duration::from_secs(10));
/// let root = Root::new();
/// root.supervise(policy).mount::<upstream>(())?;
/// # Ok(()) }
/// ```
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[must_use]
pub struct Supervision {
    pub(crate) restart: Option<Restart>,
    load_timeout: Option<Duration>,
    unload_timeout: Option<Duration>,
    pub(crate) required: Option<bool>,
}

impl Supervision {
    /// Whether and when it loads again after it has failed or was not ready.
    pub fn restart(self, restart: Restart) -> Self {
        Self { restart: Some(restart), ..self }
    }

    /// How long its body may take. After that the step in flight is dropped, and it fails with
    /// [`TimedOut`](crate::supervision::TimedOut).
    ///
    /// Descendants with no limit of their own get this one. `Duration::MAX` means no limit.
    pub fn load_timeout(self, limit: Duration) -> Self {
        Self { load_timeout: Some(limit), ..self }
    }

    /// How long each step of its unloading may take. One that takes longer is dropped and reported as
    /// a failed inverse, and the next one runs. Waiting for dependents and children is no step.
    ///
    /// Descendants with no limit of their own get this one. `Duration::MAX` means no limit.
    pub fn unload_timeout(self, limit: Duration) -> Self {
        Self { unload_timeout: Some(limit), ..self }
    }

    /// Whether its parent fails when it gives up. If the host mounted it, the system is not
    /// [ready](crate::supervision::Health::ready) without it, and is asked to exit with 1.
    pub fn required(self, required: bool) -> Self {
        Self { required: Some(required), ..self }
    }

    /// This policy, with what it leaves unset taken from `defaults`.
    pub fn or(self, defaults: Self) -> Self {
        Self {
            restart: self.restart.or(defaults.restart),
            load_timeout: self.load_timeout.or(defaults.load_timeout),
            unload_timeout: self.unload_timeout.or(defaults.unload_timeout),
            required: self.required.or(defaults.required),
        }
    }

    /// The part of it that descendants get.
    pub(crate) fn inherited(self) -> Self {
        Self { restart: None, required: None, ..self }
    }

    pub(crate) fn retries(&self) -> Option<Restart> {
        self.restart.filter(|restart| restart.is_on)
    }

    pub(crate) fn limits(&self) -> Limits {
        let is_finite = |limit: &Duration| *limit != Duration::MAX;
        Limits {
            load: self.load_timeout.filter(is_finite),
            unload: self.unload_timeout.filter(is_finite),
        }
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Limits {
    pub(crate) load: Option<Duration>,
    pub(crate) unload: Option<Duration>,
}

/// When a component is retried. See [`Supervision::restart`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[must_use]
pub struct Restart {
    is_on: bool,
    delay: Duration,
    max_delay: Duration,
    pub(crate) attempts: Option<u32>,
    pub(crate) reset_after: Duration,
    has_jitter: bool,
}

impl Restart {
    /// Retries it for as long as it fails or is not ready. The pause doubles from 200 ms to 30 s.
    pub const fn on_failure() -> Self {
        Self {
            is_on: true,
            delay: Duration::from_millis(200),
            max_delay: Duration::from_secs(30),
            attempts: None,
            reset_after: Duration::from_secs(60),
            has_jitter: true,
        }
    }

    /// Leaves it failed, even if its author or its group would retry it.
    pub const fn never() -> Self {
        Self { is_on: false, ..Self::on_failure() }
    }

    /// Sets the first pause. No pause is shorter than a millisecond.
    pub const fn delay(self, delay: Duration) -> Self {
        Self { delay, ..self }
    }

    /// Sets the longest pause. One below the first counts as the first.
    pub const fn max_delay(self, max_delay: Duration) -> Self {
        Self { max_delay, ..self }
    }

    /// Gives up once this many retries in a row have failed. The first load is no retry.
    pub const fn attempts(self, attempts: u32) -> Self {
        Self { attempts: Some(attempts), ..self }
    }

    /// Sets how long it must stay active for the pause and the count to start afresh. The default is
    /// a minute.
    pub const fn reset_after(self, reset_after: Duration) -> Self {
        Self { reset_after, ..self }
    }

    /// Whether each pause is cut by up to half at random, so that components that failed together do
    /// not retry together. It is on by default.
    pub const fn jitter(self, has_jitter: bool) -> Self {
        Self { has_jitter, ..self }
    }

    /// The pause before the retry with this number, which counts from 1.
    pub(crate) fn pause(&self, attempt: u32) -> Duration {
        const SHORTEST: Duration = Duration::from_millis(1);
        let first = self.delay.max(SHORTEST);
        let factor = 2_u32.saturating_pow(attempt.saturating_sub(1));
        let full = first.saturating_mul(factor).min(self.max_delay.max(first));
        if !self.has_jitter {
            return full;
        }
        // Each `RandomState` has keys of its own, which is random enough and needs no dependency.
        let thousandths = (RandomState::new().hash_one(attempt) % 500) as u32;
        (full - full / 1000 * thousandths).max(SHORTEST)
    }
}
