//! Running an [`Effect`] inside a scope.

use std::{
    any::{Any, type_name},
    fmt,
    marker::PhantomData,
    panic::Location,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
};

use tokio::sync::oneshot;

use super::frame::salvage;
use crate::{
    Effect, EffectHandle, Error, Frame, Inactive, InverseFailure, Result, Scope, Unloaded,
    engine::{job::Job, machine},
    scope::owner::{Flag, Held, Owner, Place},
    service::key::without_paths,
    sync::Mutex,
    unwind::catch,
};

impl Scope {
    /// Starts a hand-written [`Effect`]. An `#[effect]` function starts when it is called.
    ///
    /// The body runs at once, up to its first wait, and goes on whether or not the result is
    /// awaited.
    #[track_caller]
    pub fn effect<E: Effect>(&self, effect: E) -> Setup<E::Output> {
        start(self, type_name::<E>(), |scope, frame| effect.run(scope, frame))
    }
}

/// Starts the effect whose state machine `run` returns.
#[track_caller]
pub fn start<T, F>(
    scope: &Scope,
    name: &'static str,
    run: impl FnOnce(Scope, Frame<T>) -> F,
) -> Setup<T>
where
    T: Send + 'static,
    F: Future<Output = Unloaded> + Send + 'static,
{
    let (at, place) = (Location::caller(), scope.owner.next_place());
    let (seq, (sender, outcome)) = (place.seq, oneshot::channel());
    let reply = Mutex::new(Reply { sender: Some(sender), held_back: None });
    let nested = Nested { place, name, at, reply, failures: Mutex::default() };
    let owner = Owner::new(Arc::clone(&scope.owner.fiber), Some(Box::new(nested)));

    if scope.owner.adopt(seq, Held::Effect(Arc::clone(&owner)), at) {
        let _tokio = scope.engine().executor.enter();
        let inner = Scope { owner: Arc::clone(&owner), layers: scope.layers.clone() };
        let frame = Frame::new(&inner);
        match catch(|| run(inner, frame)) {
            Ok(future) => machine::run(Arc::clone(&owner), Box::pin(future)),
            Err(panic) => machine::run(Arc::clone(&owner), salvage(&owner, panic)),
        }
    } else {
        owner.reply(Err(Inactive.into()));
    }
    Setup { handle: EffectHandle::new(&scope.owner, seq, Some(owner)), outcome, value: PhantomData }
}

/// What an [`Owner`] has in addition when it is an effect.
pub(crate) struct Nested {
    pub(crate) place: Place,
    pub(crate) at: &'static Location<'static>,
    name: &'static str,
    reply: Mutex<Reply>,
    pub(crate) failures: Mutex<Vec<InverseFailure>>,
}

struct Reply {
    sender: Option<oneshot::Sender<Erased>>,
    /// The body's error, until what it did has been undone.
    held_back: Option<Error>,
}

type Erased = Result<Box<dyn Any + Send>>;

impl Owner {
    pub(super) fn reply(&self, outcome: Erased) {
        let Some(nested) = &self.nested else { return };
        let sender = nested.reply.lock().sender.take();
        if let Some(Err(unheard)) = sender.map(|sender| sender.send(outcome)) {
            log_unheard(unheard);
        }
    }

    pub(super) fn fail_effect(self: &Arc<Self>, error: Error) {
        match &self.nested {
            Some(nested) if !self.is_leaving() => {
                nested.reply.lock().held_back = Some(error);
                self.start_leaving();
                self.set(Flag::Released);
            }
            // It is undone in its turn, and the body that awaits it may have to end before that.
            _ => self.reply(Err(error)),
        }
    }

    pub(crate) fn dispose_effect(self: Arc<Self>) {
        self.start_leaving();
        let engine = Arc::clone(&self.fiber.engine);
        engine.apply(|graph| graph.schedule(Job::Release { owner: self, values: <_>::default() }));
    }

    pub(crate) fn finish_effect(&self, nested: &Nested) {
        if let Some(outer) = nested.place.owner.upgrade() {
            outer.forget(nested.place.seq);
        }
        let held_back = nested.reply.lock().held_back.take();
        self.reply(Err(held_back.unwrap_or(Inactive.into())));
    }

    pub(crate) fn effect_label(&self) -> String {
        format!("effect {}", without_paths(self.nested.as_ref().map_or("", |nested| nested.name)))
    }
}

fn log_unheard(outcome: Erased) {
    if let Err(error) = outcome
        && !error.is_refusal()
    {
        tracing::error!("an effect that nobody awaited failed: {error:#}");
    }
}

/// An effect that has been started. Await it for what its body returns.
///
/// If the body fails, what it did is undone before the error arrives. If the effect is refused or
/// stopped at a boundary, the error is [`Inactive`]. Dropping a `Setup` stops nothing, and an error
/// that nobody awaits is logged.
pub struct Setup<T> {
    handle: EffectHandle,
    outcome: oneshot::Receiver<Erased>,
    value: PhantomData<fn() -> T>,
}

impl<T> Setup<T> {
    /// The handle that undoes the effect early.
    pub fn handle(&self) -> EffectHandle {
        self.handle.clone()
    }
}

impl<T: 'static> Future for Setup<T> {
    type Output = Result<T>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<T>> {
        let value = ready!(Pin::new(&mut self.outcome).poll(cx)).map_err(|_| Inactive)??;
        Poll::Ready(Ok(*value.downcast().expect("the frame and the setup share `T`")))
    }
}

impl<T> Drop for Setup<T> {
    fn drop(&mut self) {
        self.outcome.close();
        if let Ok(unheard) = self.outcome.try_recv() {
            log_unheard(unheard);
        }
    }
}

impl<T> fmt::Debug for Setup<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Setup").field(&self.handle).finish()
    }
}
