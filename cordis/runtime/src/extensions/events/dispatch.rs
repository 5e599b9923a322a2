//! Dispatching events.

use std::{
    any::{TypeId, type_name},
    sync::Arc,
};

use futures_util::future::join_all;

use crate::{
    activation::gate::Pass,
    api::{scope::Scope, service::ServiceKey},
    extensions::events::{
        Bail, Serial, Waterfall,
        bus::{Bus, List},
        error::{DispatchError, ListenerFailure},
        listener::{Handler, Listener, OnBail, OnNotice, OnSerial, admit},
        waterfall::Next,
    },
    model::{
        error::Result,
        overrides::{Overrides, Realm},
    },
};

/// Dispatching. See [`events`](crate::events) for the modes.
///
/// A dispatch is not an effect: it is not undone, and a scope that is leaving may still make one.
impl Scope {
    /// Calls the listeners of `event` in order. One that fails ends the dispatch.
    ///
    /// An [`on_async`](Self::on_async) listener is only started. If it fails later, that is logged.
    #[inline]
    pub fn emit<E: Send + Sync + 'static>(&self, event: E) -> Result<(), DispatchError> {
        self.to_all().emit(event)
    }

    /// Starts the listeners of `event` in order, waits for all of them, and reports every failure.
    pub async fn parallel<E: Send + Sync + 'static>(&self, event: E) -> Result<(), DispatchError> {
        self.to_all().parallel(event).await
    }

    /// Asks the listeners of `event` in order, until one answers or fails.
    pub fn bail<E: Bail>(&self, event: E) -> Result<Option<E::Answer>, DispatchError> {
        self.to_all().bail(event)
    }

    /// Awaits the listeners of `event` in order, until one answers or fails.
    pub async fn serial<E: Serial>(&self, event: E) -> Result<Option<E::Answer>, DispatchError> {
        self.to_all().serial(event).await
    }

    /// Passes `event` through its listeners, the first outermost, to the final step `last`.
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
    /// `ctx.within::<dyn Store>().emit(Saved)`.
    pub fn within<K: ServiceKey + ?Sized>(&self) -> Dispatch<'_> {
        let key = K::KEY.type_id;
        Dispatch { scope: self, audience: Audience(Some((key, self.overrides.realm(key)))) }
    }

    #[inline]
    fn to_all(&self) -> Dispatch<'_> {
        Dispatch { scope: self, audience: Audience(None) }
    }
}

/// Everyone, or those who see one key in one realm.
#[derive(Debug, Clone)]
pub(super) struct Audience(Option<(TypeId, Realm)>);

impl Audience {
    #[inline]
    pub(super) fn includes(&self, overrides: &Overrides) -> bool {
        self.0.as_ref().is_none_or(|(key, realm)| overrides.realm(*key) == *realm)
    }
}

/// A dispatch limited to one realm, from [`Scope::within`].
#[derive(Debug, Clone)]
#[must_use = "nothing is dispatched until one of its methods is called"]
pub struct Dispatch<'a> {
    scope: &'a Scope,
    audience: Audience,
}

impl Dispatch<'_> {
    /// See [`Scope::emit`].
    pub fn emit<E: Send + Sync + 'static>(self, event: E) -> Result<(), DispatchError> {
        let Some(list) = self.listeners::<OnNotice<E>>("emit") else { return Ok(()) };
        let mut listeners = list.values().peekable();
        // The event moves to the heap only once a listener needs to keep it.
        while let Some(listener) = listeners.next_if(|it| matches!(it.handler, OnNotice::Sync(_))) {
            self.notify(listener, &event)?;
        }
        if listeners.peek().is_some() {
            let event = Arc::new(event);
            for listener in listeners {
                match listener.handler {
                    OnNotice::Sync(_) => self.notify(listener, &*event)?,
                    OnNotice::Async(_) => self.notify_in_background(listener, &event),
                }
            }
        }
        Ok(())
    }

    #[inline]
    fn notify<E: 'static>(&self, listener: &Notice<E>, event: &E) -> Result<(), ListenerFailure> {
        match (&listener.handler, admit(listener, &self.audience)) {
            (OnNotice::Sync(handler), Some(listener)) => {
                listener.call(|| handler(event)).map_err(|error| listener.blame(error))
            }
            _ => Ok(()),
        }
    }

    fn notify_in_background<E: Send + Sync + 'static>(
        &self,
        listener: &Arc<Notice<E>>,
        event: &Arc<E>,
    ) {
        let Some(listener) = admit(Arc::clone(listener), &self.audience) else { return };
        let event = Arc::clone(event);
        self.scope.engine().executor.spawn(async move {
            if let Err(failure) = hear(&listener, event).await
                && !failure.error.is_refusal()
            {
                tracing::error!("{failure}");
            }
        });
    }

    /// See [`Scope::parallel`].
    pub async fn parallel<E: Send + Sync + 'static>(self, event: E) -> Result<(), DispatchError> {
        let Some(list) = self.listeners::<OnNotice<E>>("parallel") else { return Ok(()) };
        let (event, mut calls) = (Arc::new(event), Vec::new());
        for listener in list.values() {
            let (listener, event, audience) = (Arc::clone(listener), event.clone(), &self.audience);
            calls.push(async move {
                let listener: Pass<Arc<_>> = admit(listener, audience)?;
                hear(&listener, event).await.err()
            });
        }
        drop(list);
        let failures: Vec<_> = join_all(calls).await.into_iter().flatten().collect();
        if failures.is_empty() { Ok(()) } else { Err(DispatchError { failures }) }
    }

    /// See [`Scope::bail`].
    pub fn bail<E: Bail>(self, event: E) -> Result<Option<E::Answer>, DispatchError> {
        let Some(list) = self.listeners::<OnBail<E>>("bail") else { return Ok(None) };
        for listener in list.values().filter_map(|listener| admit(&**listener, &self.audience)) {
            let answer = listener.call(|| listener.handler.0(&event));
            if let Some(answer) = answer.map_err(|error| listener.blame(error))? {
                return Ok(Some(answer));
            }
        }
        Ok(None)
    }

    /// See [`Scope::serial`].
    pub async fn serial<E: Serial>(self, event: E) -> Result<Option<E::Answer>, DispatchError> {
        let event = Arc::new(event);
        for listener in self.owned_listeners::<OnSerial<E>>("serial") {
            let Some(listener) = admit(listener, &self.audience) else { continue };
            let answer = listener.call_async(|| listener.handler.0(Arc::clone(&event))).await;
            if let Some(answer) = answer.map_err(|error| listener.blame(error))? {
                return Ok(Some(answer));
            }
        }
        Ok(None)
    }

    /// See [`Scope::waterfall`].
    pub async fn waterfall<E: Waterfall, F: Future<Output = Result<E::Output>> + Send + 'static>(
        self,
        event: E,
        last: impl FnOnce(E) -> F + Send + 'static,
    ) -> Result<E::Output> {
        Next::new(self.owned_listeners("waterfall"), self.audience, last).run(event).await
    }

    #[inline]
    fn listeners<H: Handler>(&self, mode: &str) -> Option<List<H>> {
        tracing::trace!(mode, event = type_name::<H::Event>(), "dispatch");
        Bus(self.scope.engine()).list()
    }

    /// For a dispatch that waits: it lets go of each listener when it is done with it.
    fn owned_listeners<H: Handler>(&self, mode: &str) -> Vec<Arc<Listener<H>>> {
        self.listeners(mode).map_or_else(Vec::new, |list| list.values().cloned().collect())
    }
}

type Notice<E> = Listener<OnNotice<E>>;

async fn hear<E>(listener: &Notice<E>, event: Arc<E>) -> Result<(), ListenerFailure> {
    let heard = match &listener.handler {
        OnNotice::Sync(handler) => listener.call(|| handler(&event)),
        OnNotice::Async(handler) => listener.call_async(|| handler(event)).await,
    };
    heard.map_err(|error| listener.blame(error))
}
