//! The rolling update.

use std::{error::Error, fmt, time::Duration};

use cordis::{Component, Fiber, FiberId, MountError, Scope, State, inspect::Explanation};

use crate::table::{FULL_SHARE, Shared};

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
    table: &Shared<K>,
    scope: &Scope,
    old: Fiber,
    config: C::Config,
    duration: Duration,
) -> Result<Fiber<C>, RollError> {
    let mut shift = Shift::begin(table, scope, &old, config)?;
    // Its providers may be loading too, but only the new fiber is ours to wait for.
    shift.new.settle().await.ok();
    for share in (0..FULL_SHARE).filter(|_| !duration.is_zero()) {
        shift.set(share)?;
        let step = scope.sleep(duration / FULL_SHARE).await;
        step.map_err(|_| RollError::Mount(MountError::Inactive))?;
    }
    shift.set(FULL_SHARE)?;
    shift.is_complete = true;
    // The runtime logs an inverse that fails, and the old provider is gone all the same.
    old.dispose().await.ok();
    Ok(shift.new.clone())
}

/// Two fibers whose shares are held back. Dropping it lets go.
struct Shift<'a, K: ?Sized + 'static, C> {
    table: &'a Shared<K>,
    old: FiberId,
    new: Fiber<C>,
    is_complete: bool,
}

impl<'a, K: ?Sized + 'static, C: Component> Shift<'a, K, C> {
    fn begin(
        table: &'a Shared<K>,
        scope: &Scope,
        old: &Fiber,
        config: C::Config,
    ) -> Result<Self, RollError> {
        // Locked across the mount, so that the new one cannot register before it has a share.
        let mut locked = table.lock();
        if !locked.has(old.id()) {
            return Err(RollError::NotRegistered(old.manifest().name()));
        }
        if locked.shares.iter().any(|(fiber, _)| *fiber == old.id()) {
            return Err(RollError::AlreadyRolling);
        }
        let new = scope.mount::<C>(config).map_err(RollError::Mount)?;
        locked.shares.extend([(old.id(), FULL_SHARE), (new.id(), 0)]);
        Ok(Self { table, old: old.id(), new, is_complete: false })
    }

    fn set(&self, share_of_new: u32) -> Result<(), RollError> {
        let is_registered = self.table.lock().has(self.new.id());
        if self.new.state() != State::Active {
            return Err(RollError::NotActive(self.new.explain()));
        } else if !is_registered {
            return Err(RollError::NotRegistered(self.new.manifest().name()));
        }
        for (fiber, share) in &mut self.table.lock().shares {
            if *fiber == self.new.id() {
                *share = share_of_new;
            } else if *fiber == self.old {
                *share = FULL_SHARE - share_of_new;
            }
        }
        Ok(())
    }
}

impl<K: ?Sized + 'static, C> Drop for Shift<'_, K, C> {
    fn drop(&mut self) {
        if !self.is_complete {
            self.new.dispose();
        }
        self.table.lock().shares.retain(|(fiber, _)| ![self.old, self.new.id()].contains(fiber));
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
