//! The rolling update.

use std::{error::Error, fmt, pin::pin, time::Duration};

use cordis::{Component, Fiber, FiberId, MountError, Scope, State, inspect::Explanation};
use futures_util::future::{Either, select};

use crate::{pool::Pool, shares::FULL_SHARE};

const CALLER_IS_LEAVING: RollError = RollError::Mount(MountError::Inactive);

/// Why a [rolling update](crate::Broker::roll) was given up. The old provider is as it was.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum RollError {
    /// The new provider could not be mounted, or the caller started to leave.
    Mount(MountError),
    /// The new provider did not become active, or did not stay so.
    NotActive(Explanation),
    /// This component, the old or the new, has not registered with the broker.
    NotRegistered(&'static str),
    /// The old provider is part of another rolling update.
    AlreadyRolling,
}

pub(crate) async fn roll<K: ?Sized + 'static, C: Component>(
    pool: &Pool<K>,
    scope: &Scope,
    old: Fiber,
    config: C::Config,
    duration: Duration,
) -> Result<Fiber<C>, RollError> {
    let mut roll = Roll::begin(pool, &old)?;
    let new = scope.mount::<C>(config).map_err(RollError::Mount)?;
    let erased = new.clone().erase();
    roll.mounted(erased.clone());

    // The caller's timers may run on while its dependents leave, and the new fiber may never settle.
    let leaving = scope.leaving();
    let moved = roll.move_calls(&erased, scope, duration);
    match select(pin!(leaving), pin!(moved)).await {
        Either::Right((moved, _)) if !scope.is_leaving() => moved?,
        _ => return Err(CALLER_IS_LEAVING),
    }
    roll.is_complete = true;

    // The runtime logs an inverse that fails, and the old provider is gone all the same.
    old.dispose().await.ok();
    Ok(new)
}

/// A rolling update's hold on the shares. Dropping it early disposes the new fiber.
struct Roll<'a, K: ?Sized> {
    pool: &'a Pool<K>,
    old: FiberId,
    new: Option<Fiber>,
    is_complete: bool,
}

impl<'a, K: ?Sized + 'static> Roll<'a, K> {
    fn begin(pool: &'a Pool<K>, old: &Fiber) -> Result<Self, RollError> {
        check_registered(pool, old)?;
        if !pool.lock().begin_roll(old.id()) {
            return Err(RollError::AlreadyRolling);
        }
        Ok(Self { pool, old: old.id(), new: None, is_complete: false })
    }

    fn mounted(&mut self, new: Fiber) {
        self.pool.lock().shares.split(self.old, new.id(), 0);
        self.new = Some(new);
    }

    async fn move_calls(
        &self,
        new: &Fiber,
        scope: &Scope,
        duration: Duration,
    ) -> Result<(), RollError> {
        // Its providers may be loading too, but only the new fiber is ours to wait for.
        new.settle().await.ok();
        if !duration.is_zero() {
            for share in 0..FULL_SHARE {
                self.set_share(new, share)?;
                scope.sleep(duration / FULL_SHARE).await.map_err(|_| CALLER_IS_LEAVING)?;
            }
        }
        self.set_share(new, FULL_SHARE)
    }

    fn set_share(&self, new: &Fiber, share: u32) -> Result<(), RollError> {
        // Read before the state, so that a fiber that fails in between is reported as not active.
        let registered = check_registered(self.pool, new);
        if new.state() != State::Active {
            return Err(RollError::NotActive(new.explain()));
        }
        registered?;
        self.pool.lock().shares.split(self.old, new.id(), share);
        Ok(())
    }
}

impl<K: ?Sized> Drop for Roll<'_, K> {
    fn drop(&mut self) {
        // Disposed first, because the end of the update gives it a full share.
        if !self.is_complete
            && let Some(new) = &self.new
        {
            new.dispose();
        }
        let new = self.new.as_ref().map(Fiber::id);
        self.pool.lock().shares.end(self.old, new);
    }
}

fn check_registered<K: ?Sized + 'static>(pool: &Pool<K>, fiber: &Fiber) -> Result<(), RollError> {
    let id = fiber.id();
    if pool.any(|slot| slot.fiber.id == id) {
        Ok(())
    } else {
        Err(RollError::NotRegistered(fiber.manifest().name()))
    }
}

impl fmt::Display for RollError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the rolling update was given up: ")?;
        match self {
            Self::Mount(error) => error.fmt(f),
            Self::NotActive(explanation) => explanation.fmt(f),
            Self::NotRegistered(name) => write!(f, "`{name}` has not registered with the broker"),
            Self::AlreadyRolling => f.write_str("the old provider is part of another one"),
        }
    }
}

impl Error for RollError {}
