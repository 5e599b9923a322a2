//! Undoing one effect early.

use std::{fmt, sync::Arc};

use super::owner::{Owner, Place};
use crate::{InverseFailure, Request, UnloadError, engine::current, ledger::Seq};

/// A handle to one effect: a listener, task, timer, guard, registry entry or `#[effect]`.
///
/// Dropping it changes nothing. The effect is undone when its owner leaves, or earlier by
/// [`dispose`](Self::dispose).
///
/// ```
/// use cordis::prelude::*;
///
/// struct Ping;
///
/// # #[tokio::main] async fn main() -> Result<()> {
/// let root = Root::new();
/// let listener = root.on(|_: &Ping| println!("pong"));
/// listener.dispose().await?;
/// assert!(!listener.is_live());
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct EffectHandle {
    owner: Arc<Owner>,
    seq: Seq,
    /// The effect itself if it is an `#[effect]`, whose failed inverses outlast its record.
    effect: Option<Arc<Owner>>,
}

impl EffectHandle {
    pub(crate) fn new(owner: &Arc<Owner>, seq: Seq, effect: Option<Arc<Owner>>) -> Self {
        Self { owner: Arc::clone(owner), seq, effect }
    }

    /// Whether the effect is in place: it was not refused, has not ended and has not been undone.
    pub fn is_live(&self) -> bool {
        self.owner.holds(self.seq)
    }

    /// Undoes the effect now. However often this is called, it is undone once.
    ///
    /// Once the request has finished, none of the effect's code is running or will start.
    pub fn dispose(&self) -> Request<Result<(), UnloadError>> {
        let mut failures = Vec::new();
        if let Some(record) = self.owner.record(self.seq)
            && let Err(error) = record.held.cancel()
        {
            self.owner.report(record.at, error.clone());
            let fiber = self.owner.fiber.name();
            failures.push(InverseFailure { fiber, location: record.at, error });
        }
        let Self { owner, seq, effect } = self.clone();
        Request::new(async move {
            if let Some(ended) = owner.listen_for_end(seq) {
                if current::holds_up(&Place { owner: Arc::downgrade(&owner), seq }) {
                    return Err(UnloadError::WaitsForItself);
                }
                ended.await;
            }
            if let Some(nested) = effect.as_ref().and_then(|effect| effect.nested.as_ref()) {
                failures.extend_from_slice(&nested.failures.lock());
            }
            UnloadError::unless_empty(failures)
        })
    }
}

impl fmt::Debug for EffectHandle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let label = self.owner.record(self.seq).map(|record| record.held.label());
        write!(f, "EffectHandle({})", label.as_deref().unwrap_or("ended"))
    }
}
