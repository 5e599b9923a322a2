//! One listener, and how it is called.

use std::{any::type_name, future::poll_fn, ops::Deref, pin::pin, sync::Arc};

use futures_util::future::BoxFuture;

use crate::{
    activation::{
        current::{self, Role},
        gate::{Gate, Gated, Pass},
    },
    extensions::events::{
        Bail, Serial, Waterfall, bus::Bus, dispatch::Audience, error::ListenerFailure,
        waterfall::Next,
    },
    lifecycle::hooks::MountedFiber,
    model::{
        error::{Error, Result},
        key::without_paths,
        overrides::Overrides,
        unwind::{Caught, catch},
    },
    support::ordered_list::Position,
};

/// The callback of one mode, for one event.
pub(super) trait Handler: Send + Sync + 'static {
    type Event;
    /// The method that registered it.
    fn method(&self) -> &'static str;
}

type Borrowing<E, T> = Box<dyn Fn(&E) -> Result<T> + Send + Sync>;
type Awaiting<E, T> = Box<dyn Fn(Arc<E>) -> BoxFuture<'static, Result<T>> + Send + Sync>;
type Wrapping<E, T> = Box<dyn Fn(E, Next<E>) -> BoxFuture<'static, Result<T>> + Send + Sync>;

pub(super) enum OnNotice<E> {
    Sync(Borrowing<E, ()>),
    Async(Awaiting<E, ()>),
}

pub(super) struct OnBail<E: Bail>(pub(super) Borrowing<E, Option<E::Answer>>);
pub(super) struct OnSerial<E: Serial>(pub(super) Awaiting<E, Option<E::Answer>>);
pub(super) struct OnWaterfall<E: Waterfall>(pub(super) Wrapping<E, E::Output>);

impl<E: 'static> Handler for OnNotice<E> {
    type Event = E;

    fn method(&self) -> &'static str {
        match self {
            Self::Sync(_) => "on",
            Self::Async(_) => "on_async",
        }
    }
}

impl<E: Bail> Handler for OnBail<E> {
    type Event = E;

    fn method(&self) -> &'static str {
        "on_bail"
    }
}

impl<E: Serial> Handler for OnSerial<E> {
    type Event = E;

    fn method(&self) -> &'static str {
        "on_serial"
    }
}

impl<E: Waterfall> Handler for OnWaterfall<E> {
    type Event = E;

    fn method(&self) -> &'static str {
        "on_waterfall"
    }
}

pub(super) struct Listener<H> {
    pub(super) gate: Gate,
    pub(super) position: Position,
    pub(super) overrides: Overrides,
    pub(super) once: bool,
    pub(super) global: bool,
    pub(super) handler: H,
}

/// A pass to call the listener, if it is in the audience and has not been undone.
#[inline]
pub(super) fn admit<H: Handler, P: Deref<Target = Listener<H>>>(
    listener: P,
    audience: &Audience,
) -> Option<Pass<P>> {
    match listener.global || audience.includes(&listener.overrides) {
        false => None,
        true if listener.once => Pass::enter_and_close(listener),
        true => Pass::enter(listener),
    }
}

impl<H> Listener<H> {
    #[inline]
    pub(super) fn call<T>(&self, call: impl FnOnce() -> Result<T>) -> Result<T> {
        let _span = self.gate.owner.fiber.enter_span();
        catch(call).flatten()
    }

    pub(super) async fn call_async<T>(
        &self,
        start: impl FnOnce() -> BoxFuture<'static, Result<T>>,
    ) -> Result<T> {
        let mut future = pin!(Caught::new(async { start().await }));
        let Gate { owner, position, .. } = &self.gate;
        poll_fn(|cx| current::enter(owner, Role::Listener(*position), || future.as_mut().poll(cx)))
            .await
    }

    #[cold]
    pub(super) fn blame(&self, error: Error) -> ListenerFailure {
        ListenerFailure { fiber: self.gate.owner.fiber.name(), error }
    }
}

impl<H: Handler> Gated for Listener<H> {
    fn gate(&self) -> &Gate {
        &self.gate
    }

    fn label(&self) -> String {
        format!("{} {}", self.handler.method(), without_paths(type_name::<H::Event>()))
    }

    fn uninstall(&self) {
        Bus(self.gate.owner.engine()).remove::<H>(self.position);
    }
}
