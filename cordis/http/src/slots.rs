//! A registry that remembers who had each key, so that an owner that restarts is waited for.

use std::{
    borrow::Borrow,
    collections::BTreeMap,
    iter,
    ops::Bound,
    panic::Location,
    sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError},
    time::Duration,
};

use cordis::{Caller, EffectHandle, Fiber, FiberName, Lease, Registry, State};
use tokio::time::Instant;
use tracing::Span;

/// How long a key stays claimed when nobody is seen to be coming back for it. It covers the moment
/// between the disposal of a fiber and the mount of its replacement.
const LINGER: Duration = Duration::from_secs(1);

pub(crate) struct Slots<K, V> {
    filled: Registry<K, Slot<V>>,
    claims: Mutex<Claims<K>>,
    /// The server's, whose dependents are those who may fill a slot.
    server: Fiber,
}

struct Claims<K> {
    by_key: BTreeMap<K, Arc<Claim>>,
    /// How many were left by the last sweep.
    swept_to: usize,
}

/// A router or a layer, and whose it is.
pub(crate) struct Slot<V> {
    pub(crate) value: V,
    pub(crate) span: Span,
    pub(crate) owner: FiberName,
    claim: Arc<Claim>,
}

/// What is left of a slot once it has drained.
struct Claim {
    /// The owner and its ancestors. It is empty for the host.
    lineage: Vec<Fiber>,
    /// The id of the config file's entry that the owner is in.
    entry: Option<String>,
    drained: OnceLock<Instant>,
}

impl Claim {
    /// Whether `other` has taken the place of an owner that is gone.
    fn passes_to(&self, other: &Fiber) -> bool {
        self.lineage.first().is_some_and(|owner| {
            owner.state() == State::Disposed
                && other.id() > owner.id()
                && other.manifest().name() == owner.manifest().name()
                && other.entry() == self.entry
        })
    }
}

impl<V> Slot<V> {
    pub(crate) fn owner_location(&self) -> Option<&'static Location<'static>> {
        Some(self.claim.lineage.first()?.manifest().location())
    }
}

impl<V> Drop for Slot<V> {
    fn drop(&mut self) {
        self.claim.drained.get_or_init(Instant::now);
    }
}

impl<K: Ord + Clone + Send + Sync + 'static, V: Send + Sync + 'static> Slots<K, V> {
    pub(crate) fn new(server: Fiber, show_key: fn(&K) -> String) -> Self {
        let claims = Mutex::new(Claims { by_key: BTreeMap::new(), swept_to: 0 });
        Self { filled: Registry::showing(show_key), claims, server }
    }

    #[track_caller]
    pub(crate) fn fill(&self, caller: &Caller, key: K, value: V) -> EffectHandle {
        let lineage = iter::successors(caller.fiber(), Fiber::parent).collect();
        let entry = caller.fiber().and_then(|fiber| fiber.entry());
        let claim = Arc::new(Claim { lineage, entry, drained: OnceLock::new() });
        self.lock().by_key.insert(key.clone(), Arc::clone(&claim));
        self.sweep();
        let slot = Slot { value, span: caller.span(), owner: caller.fiber_name(), claim };
        self.filled.insert_draining_first(caller, key, slot)
    }

    /// The slot, unless it is empty or its owner is leaving.
    pub(crate) fn lease<Q: Ord + ?Sized>(&self, key: &Q) -> Option<Lease<Slot<V>>>
    where
        K: Borrow<Q>,
    {
        self.filled.lease(key).filter(|lease| !Lease::is_leaving(lease))
    }

    /// Whether a slot that cannot be leased is likely to be filled again.
    pub(crate) fn is_expected<Q: Ord + ?Sized>(&self, key: &Q) -> bool
    where
        K: Borrow<Q>,
    {
        let Some(claim) = self.lock().by_key.get(key).cloned() else { return false };
        if self.stands(&claim) {
            return true;
        }
        let mut claims = self.lock();
        // It may have been filled meanwhile.
        let is_same = claims.by_key.get(key).is_none_or(|now| Arc::ptr_eq(now, &claim));
        if is_same {
            claims.by_key.remove(key);
        }
        !is_same
    }

    /// Whether `caller` can fill the slot without taking it from another who has it or is expected back.
    pub(crate) fn is_free_for(&self, caller: &Caller, key: &K) -> bool {
        if self.lease(key).is_some() {
            return false;
        }
        let Some(claim) = self.lock().by_key.get(key).cloned() else { return true };
        let is_own = match (claim.lineage.first(), caller.fiber()) {
            (Some(owner), Some(fiber)) => owner.id() == fiber.id() || claim.passes_to(&fiber),
            (owner, fiber) => owner.is_none() && fiber.is_none(),
        };
        is_own || !self.stands(&claim)
    }

    /// The keys that are filled or may be expected, in order from `start` for as long as `is_wanted`.
    pub(crate) fn keys(&self, start: Bound<&K>, is_wanted: impl Fn(&K) -> bool) -> Vec<K> {
        let claims = self.lock();
        let keys = claims.by_key.range((start, Bound::Unbounded)).map(|(key, _)| key);
        keys.take_while(|key| is_wanted(key)).cloned().collect()
    }

    pub(crate) fn changed(&self) -> impl Future<Output = ()> + Send + use<K, V> {
        self.filled.changed()
    }

    fn stands(&self, claim: &Claim) -> bool {
        if claim.drained.get().is_none_or(|drained| drained.elapsed() < LINGER) {
            return true;
        }
        // A child that went with its parent's restart comes back as another fiber.
        let mut states = claim.lineage.iter().map(Fiber::state);
        if states.find(|state| *state != State::Disposed).is_some_and(|it| it != State::Active) {
            return true;
        }
        let dependents = self.server.dependents();
        dependents.iter().any(|other| other.state() != State::Active && claim.passes_to(other))
    }

    /// Drops the claims that no request has come to drop, each time that their number has doubled.
    fn sweep(&self) {
        let claims = self.lock();
        if claims.by_key.len() < 2 * claims.swept_to.max(32) {
            return;
        }
        drop(claims);
        for key in self.keys(Bound::Unbounded, |_| true) {
            self.is_expected(&key);
        }
        let mut claims = self.lock();
        claims.swept_to = claims.by_key.len();
    }

    fn lock(&self) -> MutexGuard<'_, Claims<K>> {
        self.claims.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
