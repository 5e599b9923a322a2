//! One listener, and the callback of each mode.

use std::{
    any::type_name,
    sync::{Arc, Weak},
};

use futures_util::future::BoxFuture;

use crate::{
    activation::{
        Activation,
        resource::{InUse, Owned, Resource},
    },
    extensions::events::{Bail, Serial, Waterfall, bus, error::ListenerFailure, waterfall::Next},
    model::{
        error::{Error, Result},
        key::without_paths,
        unwind::catch,
    },
    support::ordered_list::Position,
};

/// The callback of one mode, for one event.
pub(super) trait Handler: Send + Sync + 'static {
    type Event;

    /// What registers one.
    const METHOD: &str;
}

type Borrowing<E, T> = Box<dyn Fn(&E) -> Result<T> + Send + Sync>;
type Awaiting<E, T> = Box<dyn Fn(Arc<E>) -> BoxFuture<'static, Result<T>> + Send + Sync>;
type Wrapping<E, T> = Box<dyn Fn(E, Next<E>) -> BoxFuture<'static, Result<T>> + Send + Sync>;

pub(super) enum OnNotice<E> {
    Sync(Borrowing<E, ()>),
    Async { callback: Awaiting<E, ()>, max_concurrent: usize },
}

pub(super) struct OnBail<E: Bail>(pub(super) Borrowing<E, Option<E::Answer>>);
pub(super) struct OnSerial<E: Serial>(pub(super) Awaiting<E, Option<E::Answer>>);
pub(super) struct OnWaterfall<E: Waterfall>(pub(super) Wrapping<E, E::Output>);

impl<E: 'static> Handler for OnNotice<E> {
    type Event = E;

    const METHOD: &str = "on";
}

impl<E: Bail> Handler for OnBail<E> {
    type Event = E;

    const METHOD: &str = "on_bail";
}

impl<E: Serial> Handler for OnSerial<E> {
    type Event = E;

    const METHOD: &str = "on_serial";
}

impl<E: Waterfall> Handler for OnWaterfall<E> {
    type Event = E;

    const METHOD: &str = "on_waterfall";
}

pub(super) struct Listener<H> {
    /// Its place among the listeners of its event.
    pub(super) order: Position,
    pub(super) once: bool,
    pub(super) handler: H,
}

impl<H: Handler> Resource for Listener<H> {
    fn withdraw(&self, owner: &Activation) {
        bus::remove::<H>(owner.engine(), self.order);
    }
}

/// The label of a listener that `method` has registered.
pub(super) fn label<E>(method: &str) -> String {
    format!("{method} {}", without_paths(type_name::<E>()))
}

/// The listener, for one call, unless it has been undone or is spent.
#[inline]
pub(super) fn admit<H>(listener: &Weak<Owned<Listener<H>>>) -> Option<InUse<Listener<H>>> {
    let listener = listener.upgrade()?;
    let is_admitted = if listener.once { listener.close_from_within() } else { listener.is_open() };
    is_admitted.then_some(listener)
}

impl<H> Owned<Listener<H>> {
    /// Calls a listener that does not wait.
    #[inline]
    pub(super) fn call<T>(&self, call: impl FnOnce() -> Result<T>) -> Result<T, ListenerFailure> {
        match catch(|| self.owner.fiber.in_span(call)) {
            Ok(Ok(value)) => Ok(value),
            Ok(Err(error)) | Err(error) => Err(self.blame(error)),
        }
    }

    #[cold]
    pub(super) fn blame(&self, error: Error) -> ListenerFailure {
        ListenerFailure { fiber: self.owner.fiber.name(), error }
    }
}
