//! The backends, and the choice among them. Nothing here runs user code, so it may run under a lock.
//!
//! Every policy is a smooth weighted round robin, over its own candidates and weights. Each call is
//! credited to the candidates in proportion to their weights. The one with the most credit takes it,
//! and pays for all of it.
//!
//! Credit is never reset, because a reset before each call would give every call to the same backend.
//! It is counted in calls and not in weights, so a change of weights cannot release it as a burst.
//!
//! A backend takes its credit with it when it leaves. That does not add up to a drift: a newcomer
//! starts at zero, so it is chosen early if the others are in debt, and late if they are owed.

use std::{collections::BTreeMap, sync::Arc};

use cordis::{FiberId, FiberName};

use crate::{Backend, BackendStatus, Policy, provider::Provider, shares::Shares};

/// The credit for one call, before rounding. It is large so that any sum of weights divides it finely.
const ONE_CALL: u64 = 1 << 63;

/// Identifies one registration. A later one has a greater id.
pub(crate) type SlotId = u64;

pub(crate) struct Table<K: ?Sized> {
    pub(crate) policy: Policy,
    pub(crate) shares: Shares,
    slots: BTreeMap<SlotId, Slot<K>>,
    last_id: SlotId,
}

/// One registration. Dropping it can run user code, such as the destructor of its scope's metadata.
pub(crate) struct Slot<K: ?Sized> {
    pub(crate) backend: Backend,
    pub(crate) fiber: FiberName,
    /// Each call in flight holds a clone of this `Arc`, and nothing else does.
    pub(crate) provider: Arc<Provider<K>>,
    /// The calls that it was due, less those that it got, in units of `1 / ONE_CALL`.
    credit: i128,
    /// Its standing in the choice being made, read once because calls finish without the lock.
    bid: Option<Bid>,
}

#[derive(Clone, Copy)]
struct Bid {
    rank: Rank,
    weight: u64,
}

/// Only the backends of the lowest rank are candidates.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    /// One with no share comes last, but still beats a failed call.
    is_held_back: bool,
    load: usize,
}

impl<K: ?Sized> Slot<K> {
    pub(crate) fn new(backend: Backend, fiber: FiberName, provider: Provider<K>) -> Self {
        Self { backend, fiber, provider: Arc::new(provider), credit: 0, bid: None }
    }

    pub(crate) fn status(&self) -> BackendStatus {
        BackendStatus {
            name: self.backend.name.clone(),
            weight: self.backend.weight,
            in_flight: self.in_flight(),
            fiber: self.fiber,
        }
    }

    fn in_flight(&self) -> usize {
        Arc::strong_count(&self.provider) - 1
    }

    /// Returns `None` if the call is not for this backend.
    fn bid(&self, policy: &Policy, name: Option<&str>, share: u32) -> Option<Bid> {
        let weight = match name {
            Some(name) => u32::from(self.backend.name == name),
            None if matches!(policy, Policy::Weighted) => self.backend.weight,
            None => self.backend.weight.min(1),
        };
        if weight == 0 {
            return None;
        }
        let is_by_load = name.is_none() && matches!(policy, Policy::LeastInFlight);
        let load = if is_by_load { self.in_flight() } else { 0 };
        let rank = Rank { is_held_back: share == 0, load };
        Some(Bid { rank, weight: u64::from(weight) * u64::from(share.max(1)) })
    }
}

impl<K: ?Sized> Table<K> {
    pub(crate) fn new(policy: Policy) -> Self {
        Self { policy, shares: Shares::default(), slots: BTreeMap::new(), last_id: 0 }
    }

    pub(crate) fn new_id(&mut self) -> SlotId {
        self.last_id += 1;
        self.last_id
    }

    pub(crate) fn insert(&mut self, id: SlotId, slot: Slot<K>) {
        self.slots.insert(id, slot);
    }

    #[must_use = "drop it after the lock is released"]
    pub(crate) fn remove(&mut self, id: SlotId) -> Option<Slot<K>> {
        self.slots.remove(&id)
    }

    /// Removes the slot `closed`, and with it all whose owners are leaving.
    #[must_use = "drop them after the lock is released"]
    pub(crate) fn remove_departed(&mut self, closed: SlotId) -> Vec<(SlotId, Slot<K>)> {
        self.slots.extract_if(.., |id, slot| *id == closed || slot.provider.is_leaving()).collect()
    }

    /// Oldest first. Some may have stopped taking calls.
    pub(crate) fn slots(&self) -> impl Iterator<Item = &Slot<K>> {
        self.slots.values()
    }

    pub(crate) fn set_weight(&mut self, is_selected: impl Fn(&Slot<K>) -> bool, weight: u32) {
        for slot in self.slots.values_mut() {
            if is_selected(slot) {
                slot.backend.weight = weight;
            }
        }
    }

    /// Starts a rolling update from `old`. Returns `false` if it is part of one already.
    pub(crate) fn begin_roll(&mut self, old: FiberId) -> bool {
        self.shares.begin(old, self.last_id)
    }

    /// The name that a call goes to: the one that it asks for, or else the policy's.
    pub(crate) fn name<'a>(&'a self, target: Option<&'a str>) -> Option<&'a str> {
        target.or(self.policy.name())
    }

    /// Chooses by `target`, or else by the policy. The call is in flight until the `Arc` is dropped.
    pub(crate) fn choose(&mut self, target: Option<&str>) -> Option<(SlotId, Arc<Provider<K>>)> {
        let total = self.collect_bids(target)?;
        let credit_per_weight = (ONE_CALL / total.weight).max(1);

        let mut richest: Option<(SlotId, &mut Slot<K>)> = None;
        for (id, slot) in &mut self.slots {
            let Some(bid) = slot.bid.filter(|bid| bid.rank == total.rank) else { continue };
            slot.credit += i128::from(bid.weight * credit_per_weight);
            if richest.as_ref().is_none_or(|(_, richest)| slot.credit > richest.credit) {
                richest = Some((*id, slot));
            }
        }

        let (id, slot) = richest?;
        // Exactly what was handed out, so that rounding does not accumulate.
        slot.credit -= i128::from(total.weight * credit_per_weight);
        Some((id, Arc::clone(&slot.provider)))
    }

    /// Sets each slot's bid, and returns the sum of those of the lowest rank.
    fn collect_bids(&mut self, target: Option<&str>) -> Option<Bid> {
        let name = target.or(self.policy.name());
        let mut total: Option<Bid> = None;
        for (id, slot) in &mut self.slots {
            let share = self.shares.of(*id, slot.fiber.id);
            slot.bid = slot.bid(&self.policy, name, share);
            let Some(bid) = slot.bid else { continue };
            match &mut total {
                Some(total) if bid.rank > total.rank => {}
                Some(total) if bid.rank == total.rank => total.weight += bid.weight,
                _ => total = Some(bid),
            }
        }
        total
    }
}

impl Policy {
    fn name(&self) -> Option<&str> {
        match self {
            Self::Named(name) => Some(name),
            _ => None,
        }
    }
}
