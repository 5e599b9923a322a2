//! Registering listeners.

use std::{panic::Location, sync::Arc};

use futures_util::FutureExt;

use crate::{
    activation::resource::InUse,
    api::{effect_handle::EffectHandle, scope::Scope},
    extensions::events::{
        Bail, Reply, Serial, Waterfall,
        background::MAX_CONCURRENT,
        bus,
        listener::{Handler, Listener, OnBail, OnNotice, OnSerial, OnWaterfall, label},
        waterfall::Next,
    },
    model::{error::Result, outcome::Outcome},
};

/// Listening. See [`events`](crate::events) for the modes.
impl Scope {
    /// Calls `listener` for each [`emit`](Self::emit) and [`parallel`](Self::parallel) of an `E`.
    ///
    /// ```
    /// use cordis::prelude::*;
    ///
    /// struct Joined { name: String }
    ///
    /// #[component]
    /// async fn greeter(ctx: &Ctx<Self>) {
    ///     ctx.on(|joined: &Joined| println!("hello, {}", joined.name));
    /// }
    /// ```
    #[track_caller]
    pub fn on<E: 'static, O: Outcome>(
        &self,
        listener: impl Fn(&E) -> O + Send + Sync + 'static,
    ) -> EffectHandle {
        self.listen().on(listener)
    }

    /// Like [`on`](Self::on), for a listener that waits. `parallel` awaits it, and `emit` leaves it
    /// running in the background.
    ///
    /// Each call of an async closure gets a clone of what it captures, here and in the other async modes.
    /// Outside the body of a component or an effect, wrap the closure in [`cloning`] for that.
    ///
    /// ```
    /// use std::sync::Arc;
    /// use cordis::prelude::*;
    /// # #[service] trait Mailer { async fn send(&self, to: &str) -> Result<()>; }
    /// # struct Joined(String);
    ///
    /// #[component]
    /// #[inject(mailer: dyn Mailer)]
    /// async fn welcome(ctx: &Ctx<Self>) {
    ///     let mailer = ctx.mailer().clone();
    ///     ctx.on_async(async move |joined: Arc<Joined>| mailer.send(&joined.0).await);
    /// }
    /// ```
    #[track_caller]
    pub fn on_async<E: 'static, F: Future<Output: Outcome> + Send + 'static>(
        &self,
        listener: impl Fn(Arc<E>) -> F + Send + Sync + 'static, // see `events::cloning`
    ) -> EffectHandle {
        self.listen().on_async(listener)
    }

    /// Offers `listener` each [`bail`](Self::bail) of an `E` that nobody has answered yet.
    #[track_caller]
    pub fn on_bail<E: Bail, R: Reply<E::Answer>>(
        &self,
        listener: impl Fn(&E) -> R + Send + Sync + 'static,
    ) -> EffectHandle {
        self.listen().on_bail(listener)
    }

    /// Offers `listener` each [`serial`](Self::serial) of an `E` that nobody has answered yet.
    #[track_caller]
    pub fn on_serial<E: Serial, F: Future<Output: Reply<E::Answer>> + Send + 'static>(
        &self,
        listener: impl Fn(Arc<E>) -> F + Send + Sync + 'static, // see `events::cloning`
    ) -> EffectHandle {
        self.listen().on_serial(listener)
    }

    /// Wraps `listener` around the rest of each [`waterfall`](Self::waterfall) of an `E`.
    #[track_caller]
    pub fn on_waterfall<E: Waterfall, F: Future<Output = Result<E::Output>> + Send + 'static>(
        &self,
        listener: impl Fn(E, Next<E>) -> F + Send + Sync + 'static, // see `cloning_waterfall`
    ) -> EffectHandle {
        self.listen().on_waterfall(listener)
    }

    /// Registers a listener with options.
    pub fn listen(&self) -> Listen<'_> {
        Listen {
            scope: self,
            once: false,
            prepend: false,
            global: false,
            max_concurrent: MAX_CONCURRENT,
        }
    }
}

/// Makes a listener of an async closure, by cloning what it captures for each call.
///
/// A listener's future cannot borrow from its closure, since it may outlast the dispatch. The body of a
/// component or an effect adds this by itself.
///
/// ```
/// use std::sync::Arc;
/// use cordis::{events::cloning, prelude::*};
/// # #[service] trait Mailer { async fn send(&self, to: &str) -> Result<()>; }
/// # struct Joined(String);
///
/// fn welcome(scope: &Scope, mailer: Service<dyn Mailer>) {
///     scope.on_async(cloning(async move |joined: Arc<Joined>| mailer.send(&joined.0).await));
/// }
/// ```
// `AsyncFn` rules out a closure that changes what it captures, which would change only a clone.
pub fn cloning<E, F: Future>(
    listener: impl AsyncFn(Arc<E>) -> F::Output + FnOnce(Arc<E>) -> F + Clone,
) -> impl Fn(Arc<E>) -> F {
    // Called directly, it would be called as an `AsyncFn`, which borrows.
    fn call<A, F>(listener: impl FnOnce(A) -> F, event: A) -> F {
        listener(event)
    }
    move |event| call(listener.clone(), event)
}

/// [`cloning`] for a listener of a [`Waterfall`].
pub fn cloning_waterfall<E: Waterfall, F: Future<Output = Result<E::Output>>>(
    listener: impl AsyncFn(E, Next<E>) -> F::Output + FnOnce(E, Next<E>) -> F + Clone,
) -> impl Fn(E, Next<E>) -> F {
    fn call<A, B, F>(listener: impl FnOnce(A, B) -> F, event: A, next: B) -> F {
        listener(event, next)
    }
    move |event, next| call(listener.clone(), event, next)
}

/// A listener's options, from [`Scope::listen`].
///
/// ```
/// # use cordis::prelude::*;
/// # struct Ready;
/// # #[component] async fn early_bird(ctx: &Ctx<Self>) {
/// ctx.listen().once().prepend().on(|_: &Ready| println!("first, and only this time"));
/// # }
/// ```
#[derive(Debug, Clone, Copy)]
#[must_use = "no listener is registered until one of the `on` methods is called"]
pub struct Listen<'a> {
    scope: &'a Scope,
    once: bool,
    prepend: bool,
    global: bool,
    max_concurrent: usize,
}

impl Listen<'_> {
    /// Calls the listener at most once, even if several threads dispatch at the same time.
    pub fn once(self) -> Self {
        Self { once: true, ..self }
    }

    /// Puts the listener before those that are there.
    pub fn prepend(self) -> Self {
        Self { prepend: true, ..self }
    }

    /// Hears dispatches [`within`](Scope::within) any realm.
    pub fn global(self) -> Self {
        Self { global: true, ..self }
    }

    /// Lets `limit` calls of an [`on_async`](Self::on_async) listener run at once, in place of 10,000.
    /// Further calls wait their turn, so with 1 it hears one event after another. 0 counts as 1.
    ///
    /// A call that awaits a dispatch of its own event needs room for a second call.
    pub fn max_concurrent(self, limit: usize) -> Self {
        Self { max_concurrent: limit.max(1), ..self }
    }

    /// See [`Scope::on`].
    #[track_caller]
    pub fn on<E: 'static, O: Outcome>(
        self,
        listener: impl Fn(&E) -> O + Send + Sync + 'static,
    ) -> EffectHandle {
        self.add(
            || label::<E>("on"),
            OnNotice::Sync(Box::new(move |event| listener(event).into_result())),
        )
    }

    /// See [`Scope::on_async`].
    #[track_caller]
    pub fn on_async<E: 'static, F: Future<Output: Outcome> + Send + 'static>(
        self,
        listener: impl Fn(Arc<E>) -> F + Send + Sync + 'static,
    ) -> EffectHandle {
        let callback = move |event| listener(event).map(Outcome::into_result).boxed();
        let handler =
            OnNotice::Async { callback: Box::new(callback), max_concurrent: self.max_concurrent };
        self.add(|| label::<E>("on_async"), handler)
    }

    /// See [`Scope::on_bail`].
    #[track_caller]
    pub fn on_bail<E: Bail, R: Reply<E::Answer>>(
        self,
        listener: impl Fn(&E) -> R + Send + Sync + 'static,
    ) -> EffectHandle {
        let handler = OnBail(Box::new(move |event| listener(event).into_answer()));
        self.add(|| label::<E>("on_bail"), handler)
    }

    /// See [`Scope::on_serial`].
    #[track_caller]
    pub fn on_serial<E: Serial, F: Future<Output: Reply<E::Answer>> + Send + 'static>(
        self,
        listener: impl Fn(Arc<E>) -> F + Send + Sync + 'static,
    ) -> EffectHandle {
        let handler =
            OnSerial(Box::new(move |event| listener(event).map(Reply::into_answer).boxed()));
        self.add(|| label::<E>("on_serial"), handler)
    }

    /// See [`Scope::on_waterfall`].
    #[track_caller]
    pub fn on_waterfall<E: Waterfall, F: Future<Output = Result<E::Output>> + Send + 'static>(
        self,
        listener: impl Fn(E, Next<E>) -> F + Send + Sync + 'static,
    ) -> EffectHandle {
        let handler = OnWaterfall(Box::new(move |event, next| listener(event, next).boxed()));
        self.add(|| label::<E>("on_waterfall"), handler)
    }

    #[track_caller]
    fn add<H: Handler>(self, label: fn() -> String, handler: H) -> EffectHandle {
        let Self { scope, once, prepend, global, .. } = self;
        let listener = Listener { order: bus::next_position(prepend), once, handler };
        let overrides = (!global).then(|| scope.overrides.clone());
        let install = |listener: &InUse<Listener<H>>| bus::add(listener, overrides);
        EffectHandle::new(
            scope,
            scope.owner.add_resource(listener, label, Location::caller(), install),
        )
    }
}
