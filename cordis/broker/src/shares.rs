//! How much of its weight each backend keeps during a rolling update.

use std::collections::BTreeMap;

use cordis::FiberId;

use crate::table::SlotId;

/// A backend's share when no rolling update holds it back.
pub(crate) const FULL_SHARE: u32 = 20;

#[derive(Default)]
pub(crate) struct Shares {
    /// The old and the new fiber of each rolling update.
    rolling: BTreeMap<FiberId, u32>,
    /// The old fiber of each update that is still mounting its new one, and the last slot before that.
    ///
    /// The new fiber can register on another thread before `mount` has returned its id. Until then,
    /// any later slot could be its own, so none of them has a share.
    mounting: Vec<(FiberId, SlotId)>,
}

impl Shares {
    #[inline]
    pub(crate) fn of(&self, slot: SlotId, fiber: FiberId) -> u32 {
        match self.rolling.get(&fiber) {
            Some(share) => *share,
            None if self.mounting.iter().any(|(_, last_slot)| slot > *last_slot) => 0,
            None => FULL_SHARE,
        }
    }

    /// Returns `false` if `old` is part of an update already.
    pub(crate) fn begin(&mut self, old: FiberId, last_slot: SlotId) -> bool {
        if self.rolling.contains_key(&old) {
            return false;
        }
        self.rolling.insert(old, FULL_SHARE);
        self.mounting.push((old, last_slot));
        true
    }

    /// Gives `new` this share, and `old` the rest.
    pub(crate) fn split(&mut self, old: FiberId, new: FiberId, share_of_new: u32) {
        self.mounting.retain(|(fiber, _)| *fiber != old);
        self.rolling.insert(old, FULL_SHARE - share_of_new);
        self.rolling.insert(new, share_of_new);
    }

    /// `new` is `None` if the mount failed.
    pub(crate) fn end(&mut self, old: FiberId, new: Option<FiberId>) {
        self.mounting.retain(|(fiber, _)| *fiber != old);
        self.rolling.remove(&old);
        if let Some(new) = new {
            self.rolling.remove(&new);
        }
    }
}
