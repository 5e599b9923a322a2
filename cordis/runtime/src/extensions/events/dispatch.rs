//! Dispatching events.

use std::{
    any::type_name,
    sync::{Arc, Weak},
};

use tokio::sync::futures::OwnedNotified;

use crate::{
    activation::{budget, resource::InUse},
    api::{scope::Scope, service::ServiceKey},
    extensions::events::{
        Bail, Serial, Waterfall,
        background::Background,
        bus::{self, Audience, List},
        call::{Call, Pending},
        error::{DispatchError, ListenerFailure},
        listener::{Handler, Listener, OnBail, OnNotice, OnSerial, OnWaterfall, admit},
        waterfall::Next,
    },
    model::error::Result,
};

/// Dispatching. See [`events`](crate::events) for the modes.
///
/// A dispatch is not an effect: it is not undone, and a scope that is leaving may still make one.
impl Scope {
    /// Calls the listeners of `event` in order. One that fails ends the dispatch.
    ///
    /// An [`on_async`](Self::on_async) listener is called in the background, and its failure is logged.
    /// Those calls start in the order of the emits and of the listeners.
    #[inline]
    pub fn emit<E: Send + Sync + 'static>(&self, event: E) -> Result<(), DispatchError> {
        self.to_all().emit(event)
    }

    /// [`emit`](Self::emit), once each async listener has [room](super::Listen::max_concurrent) for
    /// another call. Use it where events can come faster than they are handled.
    ///
    /// # Cancel safety
    ///
    /// If it is dropped before it finishes, `event` is dropped and nobody has heard it.
    pub async fn emit_when_ready<E: Send + Sync + 'static>(
        &self,
        event: E,
    ) -> Result<(), DispatchError> {
        self.to_all().emit_when_ready(event).await
    }

    /// Starts the listeners of `event` in order, waits for all of them, and reports every failure.
    ///
    /// # Cancel safety
    ///
    /// The listeners start together. If it is dropped after that they still run to their ends, and
    /// the failures of async ones are logged.
    pub async fn parallel<E: Send + Sync + 'static>(&self, event: E) -> Result<(), DispatchError> {
        self.to_all().parallel(event).await
    }

    /// Asks the listeners of `event` in order, until one answers or fails.
    pub fn bail<E: Bail>(&self, event: E) -> Result<Option<E::Answer>, DispatchError> {
        self.to_all().bail(event)
    }

    /// Awaits the listeners of `event` in order, until one answers or fails.
    ///
    /// # Cancel safety
    ///
    /// If it is dropped, the listener that has started runs to its end and no other is asked. That
    /// one's answer is dropped, and its failure is logged.
    pub async fn serial<E: Serial>(&self, event: E) -> Result<Option<E::Answer>, DispatchError> {
        self.to_all().serial(event).await
    }

    /// Passes `event` through its listeners, the first outermost, to the final step `last`.
    ///
    /// # Cancel safety
    ///
    /// If it is dropped, the listeners that have started run to their ends. No other starts, and `last`
    /// is dropped at its `.await`: [`Next::run`] gives them [`Cancelled`](super::Cancelled).
    ///
    /// # Examples
    ///
    /// ```
    /// use cordis::{events::Waterfall, prelude::*};
    ///
    /// struct Price(u32);
    ///
    /// impl Waterfall for Price {
    ///     type Output = u32;
    /// }
    ///
    /// # #[tokio::main] async fn main() -> Result<()> {
    /// let root = Root::new();
    /// root.on_waterfall(async |price: Price, next| Ok(next.run(price).await? + 5));
    /// root.on_waterfall(async |price: Price, next| next.run(Price(price.0 / 2)).await);
    /// assert_eq!(root.waterfall(Price(100), async |price| Ok(price.0)).await?, 55);
    /// # Ok(()) }
    /// ```
    pub async fn waterfall<E: Waterfall, F: Future<Output = Result<E::Output>> + Send + 'static>(
        &self,
        event: E,
        last: impl FnOnce(E) -> F + Send + 'static,
    ) -> Result<E::Output> {
        self.to_all().waterfall(event, last).await
    }

    /// Limits a dispatch to the listeners for which `K` is in the same realm as it is here, and to
    /// [`global`](super::Listen::global) ones.
    ///
    /// A service that may be isolated uses this to speak only to its own consumers:
    /// `ctx.within::<dyn Store>().emit(Saved)`. Each named instance counts as a realm, so listen to one
    /// through [`instance`](Self::instance).
    pub fn within<K: ServiceKey + ?Sized>(&self) -> Dispatch<'_> {
        let key = K::KEY.type_id;
        Dispatch { scope: self, audience: Some((key, self.overrides.realm(key))) }
    }

    #[inline]
    fn to_all(&self) -> Dispatch<'_> {
        Dispatch { scope: self, audience: None }
    }
}

/// A dispatch limited to one realm, from [`Scope::within`].
#[derive(Debug, Clone)]
#[must_use = "nothing is dispatched until one of its methods is called"]
pub struct Dispatch<'a> {
    scope: &'a Scope,
    audience: Option<Audience>,
}

impl Dispatch<'_> {
    /// See [`Scope::emit`].
    pub fn emit<E: Send + Sync + 'static>(self, event: E) -> Result<(), DispatchError> {
        let Some(list) = self.listeners::<OnNotice<E>>("emit") else { return Ok(()) };
        let mut listeners = list.values();
        while let Some(listener) = listeners.next() {
            let Some(listener) = admit(listener) else { continue };
            match &listener.handler {
                OnNotice::Sync(callback) => listener.call(|| callback(&event))?,
                // The event moves to the heap only once a listener needs to keep it.
                OnNotice::Async { .. } => {
                    let rest = std::iter::once(listener).chain(listeners.filter_map(admit));
                    return self.emit_shared(Arc::new(event), rest);
                }
            }
        }
        Ok(())
    }

    fn emit_shared<E: Send + Sync + 'static>(
        &self,
        event: Arc<E>,
        listeners: impl Iterator<Item = InUse<Listener<OnNotice<E>>>>,
    ) -> Result<(), DispatchError> {
        let background = Background::of(self.scope.engine());
        for listener in listeners {
            match &listener.handler {
                OnNotice::Sync(callback) => listener.call(|| callback(&event))?,
                OnNotice::Async { .. } => background.enqueue(listener, Arc::clone(&event), None),
            }
        }
        Ok(())
    }

    /// See [`Scope::emit_when_ready`], also for its cancel safety.
    pub async fn emit_when_ready<E: Send + Sync + 'static>(
        self,
        event: E,
    ) -> Result<(), DispatchError> {
        budget::proceed().await;
        while let Some(room) = self.listen_for_room::<E>() {
            room.await;
        }
        self.emit(event)
    }

    fn listen_for_room<E: Send + Sync + 'static>(&self) -> Option<OwnedNotified> {
        let engine = self.scope.engine();
        let list = bus::listeners::<OnNotice<E>>(engine, self.audience.as_ref())?;
        let background = Background::of(engine);
        let mut listeners = list.values().filter_map(Weak::upgrade);
        listeners.find_map(|listener| background.listen_for_room(&listener))
    }

    /// See [`Scope::parallel`], also for its cancel safety.
    pub async fn parallel<E: Send + Sync + 'static>(self, event: E) -> Result<(), DispatchError> {
        budget::proceed().await;
        let mut failures = Vec::new();
        for call in self.start_all(event) {
            let heard = match call {
                Ok(pending) => pending.answer().await,
                Err(failure) => Err(failure),
            };
            failures.extend(heard.err());
        }
        if failures.is_empty() { Ok(()) } else { Err(DispatchError { failures }) }
    }

    /// Returns the calls of async listeners, and the failures of the others, in order.
    fn start_all<E: Send + Sync + 'static>(
        &self,
        event: E,
    ) -> Vec<Result<Pending<()>, ListenerFailure>> {
        let Some(list) = self.listeners::<OnNotice<E>>("parallel") else { return Vec::new() };
        let background = Background::of(self.scope.engine());
        let event = Arc::new(event);
        let mut calls = Vec::new();
        for listener in list.values().filter_map(admit) {
            match &listener.handler {
                OnNotice::Sync(callback) => {
                    calls.extend(listener.call(|| callback(&event)).err().map(Err))
                }
                OnNotice::Async { .. } => {
                    calls.push(Ok(background.start(listener, Arc::clone(&event))))
                }
            }
        }
        calls
    }

    /// See [`Scope::bail`].
    pub fn bail<E: Bail>(self, event: E) -> Result<Option<E::Answer>, DispatchError> {
        let Some(list) = self.listeners::<OnBail<E>>("bail") else { return Ok(None) };
        for listener in list.values().filter_map(admit) {
            if let Some(answer) = listener.call(|| listener.handler.0(&event))? {
                return Ok(Some(answer));
            }
        }
        Ok(None)
    }

    /// See [`Scope::serial`], also for its cancel safety.
    pub async fn serial<E: Serial>(self, event: E) -> Result<Option<E::Answer>, DispatchError> {
        let list = self.listeners::<OnSerial<E>>("serial").unwrap_or_default();
        let listeners = Vec::from_iter(list.values().cloned());
        // Holding the list through a wait would make each change of it a copy.
        drop(list);
        let event = Arc::new(event);
        budget::proceed().await;
        for listener in listeners {
            let Some(listener) = admit(&listener) else { continue };
            let pending = Call::begin(listener, (), |handler| handler.0(Arc::clone(&event))).run();
            if let Some(answer) = pending.answer().await? {
                return Ok(Some(answer));
            }
            budget::proceed().await;
        }
        Ok(None)
    }

    /// See [`Scope::waterfall`], also for its cancel safety.
    pub async fn waterfall<E: Waterfall, F: Future<Output = Result<E::Output>> + Send + 'static>(
        self,
        event: E,
        last: impl FnOnce(E) -> F + Send + 'static,
    ) -> Result<E::Output> {
        let list = self.listeners::<OnWaterfall<E>>("waterfall").unwrap_or_default();
        let next = Next::new(list.values().cloned().collect(), last);
        drop(list);
        next.run(event).await
    }

    #[inline]
    fn listeners<H: Handler>(&self, mode: &str) -> Option<List<H>> {
        tracing::trace!(mode, event = type_name::<H::Event>(), "dispatch");
        let listeners = bus::listeners(self.scope.engine(), self.audience.as_ref());
        if listeners.is_none() {
            bus::warn_of_mismatch::<H>(self.scope.engine(), mode);
        }
        listeners
    }
}
