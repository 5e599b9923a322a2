//! Starting an effect iterator, and waiting for its outcome.

use std::{
    any::type_name,
    fmt,
    marker::PhantomData,
    panic::Location,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
};

use crate::{
    activation::{
        Activation, budget, current,
        frame::Frame,
        machine::{self, Machine},
        teardown::Unloaded,
    },
    api::{effect_handle::EffectHandle, scope::Scope},
    model::{error::Result, unwind::catch},
};

/// An effect iterator: a body that hands over an inverse after each step. Run one with
/// [`Scope::effect`].
///
/// `#[effect]` writes this for you. By hand, `run` goes through three calls, and the types allow
/// no other order:
///
/// 1. [`Frame::inverses`] makes the stack.
/// 2. [`Frame::load`] runs the body, which [pushes](crate::effects::Inverses::push) onto it.
/// 3. [`Loaded::unload`](crate::effects::Loaded::unload) waits until the effect must go, and empties it.
///
/// ```
/// use cordis::{effects::{Effect, Frame, Unloaded}, prelude::*};
///
/// struct Lamps(u32);
///
/// impl Effect for Lamps {
///     type Output = ();
///
///     async fn run(self, _: Scope, frame: Frame<()>) -> Unloaded {
///         let mut inverses = frame.inverses();
///         let body = async {
///             for lamp in 0..self.0 {
///                 println!("lamp {lamp} on");
///                 inverses.push(async move { Ok(println!("lamp {lamp} off")) }).await;
///             }
///             Ok(())
///         };
///         frame.load(body).await.unload(&mut inverses).await
///     }
/// }
///
/// # #[tokio::main] async fn main() -> Result<()> {
/// let root = Root::new();
/// root.effect(Lamps(3)).await?;
/// # Ok(root.shutdown().await?) }
/// ```
pub trait Effect: Sized + 'static {
    /// What the body returns to whoever started it.
    type Output: Send + 'static;

    /// The whole life of the effect. What it makes through `scope` is undone along with it.
    fn run(
        self,
        scope: Scope,
        frame: Frame<Self::Output>,
    ) -> impl Future<Output = Unloaded> + Send + 'static;
}

impl Scope {
    /// Starts a hand-written [`Effect`]. An `#[effect]` function starts when it is called.
    ///
    /// The body runs at once, up to its first wait, and goes on whether or not the result is
    /// awaited.
    #[track_caller]
    pub fn effect<E: Effect>(&self, effect: E) -> Setup<E::Output> {
        start(self, type_name::<E>, |scope, frame| effect.run(scope, frame))
    }
}

/// Starts the effect whose machine `run` returns.
#[track_caller]
pub fn start<T, F>(
    scope: &Scope,
    name: fn() -> &'static str,
    run: impl FnOnce(Scope, Frame<T>) -> F,
) -> Setup<T>
where
    T: Send + 'static,
    F: Future<Output = Unloaded> + Send + 'static,
{
    let (effect, is_accepted) = scope.owner.add_effect(name, Location::caller());
    if is_accepted {
        let engine = scope.engine();
        let _tokio = (!current::is_machine_of(engine)).then(|| engine.executor.enter());
        let inner = Scope { owner: Arc::clone(&effect), overrides: scope.overrides.clone() };
        let machine = catch(|| Box::pin(run(inner, Frame::new())) as Machine);
        machine::run_effect(
            &effect,
            machine.unwrap_or_else(|panic| machine::failed(&effect, panic)),
        );
    } else {
        effect.effect_refused();
    }
    Setup { effect, value: PhantomData }
}

/// An effect that has been started. Await it for what its body returns.
///
/// If the body fails, what it did is undone before the error arrives. If the effect is refused or
/// stopped at a boundary, the error is [`Inactive`](crate::Inactive).
///
/// # Cancel safety
///
/// Dropping a `Setup` stops nothing. The body's value is then dropped, and its error is logged.
/// Await `&mut setup` to keep them.
pub struct Setup<T> {
    effect: Arc<Activation>,
    value: PhantomData<fn() -> T>,
}

impl<T> Setup<T> {
    /// The handle that undoes the effect early.
    pub fn handle(&self) -> EffectHandle {
        EffectHandle::of_effect(&self.effect)
    }
}

impl<T: 'static> Future for Setup<T> {
    type Output = Result<T>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<T>> {
        ready!(budget::poll_proceed(cx));
        let value = ready!(self.effect.poll_outcome(cx))?;
        Poll::Ready(Ok(*value.downcast().expect("a `Setup` is not polled after it has finished")))
    }
}

impl<T> Drop for Setup<T> {
    fn drop(&mut self) {
        self.effect.setup_dropped();
    }
}

impl<T> fmt::Debug for Setup<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Setup").field(&self.handle()).finish()
    }
}
