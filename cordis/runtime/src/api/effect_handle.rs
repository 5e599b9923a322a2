//! Undoing one effect early.

use std::{fmt, sync::Arc};

use crate::{
    activation::{Activation, Place},
    api::{request::Request, scope::Scope},
    engine::waits::Target,
    model::{
        error::Result,
        failures::{InverseFailure, UnloadError},
    },
    support::ordered_list::Position,
};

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
    place: Place,
    /// The effect itself if it is an `#[effect]`, whose failed inverses outlast its record.
    effect: Option<Arc<Activation>>,
}

impl EffectHandle {
    pub(crate) fn new(scope: &Scope, position: Position) -> Self {
        Self { place: Place { owner: Arc::downgrade(&scope.owner), position }, effect: None }
    }

    pub(crate) fn of_effect(effect: &Arc<Activation>) -> Self {
        Self { place: effect.place().clone(), effect: Some(Arc::clone(effect)) }
    }

    /// Whether the effect is in place: it was not refused, has not ended and has not been undone.
    pub fn is_live(&self) -> bool {
        self.place.owner.upgrade().is_some_and(|owner| owner.has_record(self.place.position))
    }

    /// Undoes the effect now. However often this is called, it is undone once.
    ///
    /// Once the request has finished, none of the effect's code is running or will start.
    pub fn dispose(&self) -> Request<Result<(), UnloadError>> {
        let Self { place, effect } = self.clone();
        let owner = place.owner.upgrade();
        let mut failures = Vec::new();
        if let Some(owner) = &owner
            && let Some(record) = owner.record(place.position)
        {
            let location = record.location();
            if let Some(error) = record.undo() {
                failures.push(InverseFailure { fiber: owner.fiber.name(), location, error });
            }
        }
        Request::new(async move {
            if let Some(owner) = owner.filter(|owner| owner.has_record(place.position)) {
                let engine = owner.engine();
                // Only an `#[effect]` is undone by a job.
                if effect.is_some() {
                    engine.help_until(&|_| !owner.has_record(place.position));
                }
                if let Some(ended) = owner.listen_for_end(place.position) {
                    let waiting = engine.wait_for(Target::record_at(&place));
                    let _waiting = waiting.map_err(|_| UnloadError::WaitsForItself)?;
                    ended.await;
                }
            }
            if let Some(effect) = effect {
                failures.extend(effect.effect_failures()?);
            }
            UnloadError::unless_empty(failures)
        })
    }
}

impl fmt::Debug for EffectHandle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let record = self.place.owner.upgrade().and_then(|owner| owner.record(self.place.position));
        let label = record.map(|record| record.label());
        write!(f, "EffectHandle({})", label.as_deref().unwrap_or("ended"))
    }
}
