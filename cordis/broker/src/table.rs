//! The providers, and the choice among them.

use std::{
    ops::Deref,
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicUsize, Ordering},
    },
};

use cordis::{EffectHandle, FiberId, FiberName, Lease, Registry, Scope};

use crate::{Backend, BackendStatus, Policy};

/// A provider's share of its weight, when no rolling update holds it back.
pub(crate) const FULL_SHARE: u32 = 20;

pub(crate) type Provider<K> = Box<dyn AsRef<K> + Send + Sync>;

pub(crate) struct Shared<K: ?Sized>(Arc<Mutex<Table<K>>>);

pub(crate) struct Table<K: ?Sized> {
    policy: Policy,
    slots: Vec<Slot<K>>,
    /// The fibers in a rolling update, each with its share.
    pub(crate) shares: Vec<(FiberId, u32)>,
}

pub(crate) struct Slot<K: ?Sized> {
    pub(crate) backend: Backend,
    pub(crate) fiber: FiberName,
    scope: Scope,
    /// Its one entry is the effect, and a lease on that keeps the provider from finishing to leave.
    entry: Registry<(), Entry<K>>,
    in_flight: Arc<AtomicUsize>,
    /// Grows by its weight at each call, and pays the sum of the weights when it is chosen.
    credit: i128,
}

struct Entry<K: ?Sized> {
    provider: Provider<K>,
    in_flight: Arc<AtomicUsize>,
}

/// A provider, for the length of one call.
pub struct Chosen<K: ?Sized>(Lease<Entry<K>>);

impl<K: ?Sized> Deref for Chosen<K> {
    type Target = K;

    fn deref(&self) -> &K {
        (*self.0.provider).as_ref()
    }
}

impl<K: ?Sized> Drop for Chosen<K> {
    fn drop(&mut self) {
        self.0.in_flight.fetch_sub(1, Ordering::Relaxed);
    }
}

impl<K: ?Sized + 'static> Shared<K> {
    pub(crate) fn new(policy: Policy) -> Self {
        Self(Arc::new(Mutex::new(Table { policy, slots: Vec::new(), shares: Vec::new() })))
    }

    pub(crate) fn lock(&self) -> MutexGuard<'_, Table<K>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn insert(
        &self,
        scope: &Scope,
        fiber: FiberName,
        backend: Backend,
        provider: Provider<K>,
    ) -> EffectHandle {
        let (entry, in_flight) = (Registry::new(), Arc::<AtomicUsize>::default());
        let effect = entry.insert(scope, (), Entry { provider, in_flight: Arc::clone(&in_flight) });
        let mut table = self.lock();
        table.forget_the_departed();
        table.slots.push(Slot {
            backend,
            fiber,
            scope: scope.clone(),
            entry,
            in_flight,
            credit: 0,
        });
        table.start_afresh();
        effect
    }
}

impl<K: ?Sized> Clone for Shared<K> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<K: ?Sized + 'static> Table<K> {
    /// Chooses by `target`, or else by the policy. The error is the name that nobody has, if any.
    pub(crate) fn choose(&mut self, target: Option<&str>) -> Result<Chosen<K>, Option<String>> {
        loop {
            let index =
                self.next(target).ok_or_else(|| self.policy.name(target).map(str::to_owned))?;
            let slot = &self.slots[index];
            if !slot.scope.is_leaving()
                && let Some(lease) = slot.entry.lease(&())
            {
                slot.in_flight.fetch_add(1, Ordering::Relaxed);
                return Ok(Chosen(lease));
            }
            self.forget_the_departed();
        }
    }

    /// Every policy is a smooth weighted round robin, over its own candidates and weights.
    fn next(&mut self, target: Option<&str>) -> Option<usize> {
        let Self { policy, slots, shares } = self;
        let name = policy.name(target);
        let weight = |slot: &Slot<K>| match name {
            Some(name) => u32::from(slot.backend.name == name),
            None if *policy == Policy::Weighted => slot.backend.weight,
            None => slot.backend.weight.min(1),
        };
        let share = |slot: &Slot<K>| {
            shares.iter().find(|(fiber, _)| *fiber == slot.fiber.id).map_or(FULL_SHARE, |it| it.1)
        };
        let is_by_load = name.is_none() && *policy == Policy::LeastInFlight;
        let load =
            |slot: &Slot<K>| if is_by_load { slot.in_flight.load(Ordering::Relaxed) } else { 0 };
        // One whose share is nothing still beats a failed call.
        let rank = |slot: &Slot<K>| (share(slot) == 0, load(slot));
        let best = slots.iter().filter(|slot| weight(slot) > 0).map(rank).min()?;

        // Loads only fall while the table is locked, so the best is still among these.
        let candidates =
            slots.iter_mut().enumerate().filter(|(_, it)| weight(it) > 0 && rank(it) <= best);
        let (mut total, mut richest) = (0, None::<(usize, i128)>);
        for (index, slot) in candidates {
            let due = i128::from(weight(slot)) * i128::from(share(slot));
            (total, slot.credit) = (total + due, slot.credit + due);
            if richest.is_none_or(|(_, credit)| slot.credit > credit) {
                richest = Some((index, slot.credit));
            }
        }
        let (index, _) = richest?;
        slots[index].credit -= total;
        Some(index)
    }

    /// Returns whether there was any.
    pub(crate) fn set_weight(&mut self, of: impl Fn(&Slot<K>) -> bool, weight: u32) -> bool {
        self.forget_the_departed();
        let chosen = self.slots.iter_mut().filter(|slot| of(slot));
        let count = chosen.map(|slot| slot.backend.weight = weight).count();
        self.start_afresh();
        count > 0
    }

    pub(crate) fn set_policy(&mut self, policy: Policy) {
        self.policy = policy;
        self.start_afresh();
    }

    pub(crate) fn backends(&mut self) -> Vec<BackendStatus> {
        self.forget_the_departed();
        let status = |slot: &Slot<K>| BackendStatus {
            name: slot.backend.name.clone(),
            weight: slot.backend.weight,
            in_flight: slot.in_flight.load(Ordering::Relaxed),
            fiber: slot.fiber,
        };
        self.slots.iter().map(status).collect()
    }

    pub(crate) fn has(&mut self, fiber: FiberId) -> bool {
        self.forget_the_departed();
        self.slots.iter().any(|slot| slot.fiber.id == fiber)
    }

    fn forget_the_departed(&mut self) {
        let count = self.slots.len();
        self.slots.retain(|slot| !slot.scope.is_leaving() && slot.entry.get(&()).is_some());
        if self.slots.len() < count {
            self.start_afresh();
        }
    }

    /// Credit that was earned under other weights would come out as a burst.
    fn start_afresh(&mut self) {
        self.slots.iter_mut().for_each(|slot| slot.credit = 0);
    }
}

impl Policy {
    fn name<'a>(&'a self, target: Option<&'a str>) -> Option<&'a str> {
        match self {
            Self::Named(name) => target.or(Some(name)),
            _ => target,
        }
    }
}
