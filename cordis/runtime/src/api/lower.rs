//! The pieces that generated code is put together from.

use std::sync::Arc;

use crate::{
    activation::{
        frame::{self, Frame},
        inverses::NoInverse,
        machine::Machine,
        teardown::Unloaded,
    },
    api::{component::Component, ctx::Ctx, scope::Scope},
    check::expects::NoActivate,
    model::{
        error::{Error, Result},
        provided::{Provided, Provisions},
    },
};

/// What a body returned. The inherent method wins over [`NotAResult`] when it is a `Result`.
pub struct Returned<T>(pub T);

impl<T, E> Returned<Result<T, E>> {
    /// The result itself.
    pub fn into_result(self) -> Result<T, E> {
        self.0
    }
}

/// Treats any other return value as success.
pub trait NotAResult<T> {
    /// Wraps it in `Ok`.
    fn into_result(self) -> Result<T>;
}

impl<T> NotAResult<T> for Returned<T> {
    fn into_result(self) -> Result<T> {
        Ok(self.0)
    }
}

/// The outcome of a function that returns nothing.
pub fn provide_nothing((): ()) -> Result<Provisions> {
    Ok(Provisions::default())
}

/// The outcome of a function that returns its one service.
pub fn provide_value<K: Send + Sync + 'static>(value: K) -> Result<Provisions> {
    Ok(Provisions::new([Provided::erase(Arc::new(value))]))
}

/// Two configs. The inherent method wins over [`NotComparable`] when they implement `PartialEq`.
pub struct Configs<'a, T>(pub &'a T, pub &'a T);

impl<T: PartialEq> Configs<'_, T> {
    /// Compares them.
    pub fn are_same(self) -> Option<bool> {
        Some(self.0 == self.1)
    }
}

/// Any other configs.
pub trait NotComparable: Sized {
    /// `None`.
    fn are_same(self) -> Option<bool> {
        None
    }
}

impl<T> NotComparable for Configs<'_, T> {}

/// `<Checked<{ check }> as Then<T>>::Type` is `T`, or the compiler's error type if the check does not
/// compile. Nothing more is reported about a type that is in error, however often it is used.
pub struct Checked<const CHECK: bool>;

/// See [`Checked`].
pub trait Then<T: ?Sized> {
    /// `T`.
    type Type: ?Sized;
}

impl<const CHECK: bool, T: ?Sized> Then<T> for Checked<CHECK> {
    type Type = T;
}

/// A value of any type, for code that is only there to be type-checked.
pub fn placeholder<T>() -> T {
    unreachable!("generated code calls this only under `if false` or beside a compile error")
}

/// A key that is no service, for a second `Injects` impl.
pub enum NoService {}

// A macro cannot see other items. Each trait below has a member that every type gets, and that an
// inherent one of the same name hides, so name resolution does the looking.

/// Stands in for an inherent `activate`.
pub trait ActivateProbe {
    /// There is none.
    #[expect(non_upper_case_globals, reason = "it must have the method's name")]
    const activate: NoActivate = NoActivate;
}

impl<T> ActivateProbe for T {}

/// Stands in for the `activate` of a `#[component] impl`.
pub trait NoActivateMethod: Component {
    /// Provides, and nothing else.
    fn __activate(
        &self,
        _: &Ctx<Self>,
        provisions: Provisions,
        frame: Frame<Provisions>,
    ) -> impl Future<Output = Unloaded> + Send {
        without_inverses(frame, || Ok(provisions))
    }
}

impl<C: Component> NoActivateMethod for C {}

/// Stands in for a `#[service] impl`.
pub trait NoCallerMethods {
    /// No method does. A second such impl is a duplicate of this name, so it is the message too.
    const ONLY_ONE_SERVICE_IMPL_MAY_TAKE_THE_CALLER: bool = false;
}

impl<T> NoCallerMethods for T {}

/// The state machine of an `app!`.
pub fn run_app<C: Component>(
    ctx: Ctx<C>,
    frame: Frame<Provisions>,
    mount: impl FnOnce(&Scope) -> Result<()> + Send + 'static,
) -> Machine {
    Box::pin(without_inverses(frame, move || mount(&ctx).map(|()| Provisions::default())))
}

/// The lowered body of a function component, which borrows its context for `'a`.
pub trait Body<'a, C: Component>:
    FnOnce(&'a Ctx<C>, C::Config, Frame<Provisions>) -> Self::Run
{
    /// Its future.
    type Run: Future<Output = Unloaded> + Send;
}

impl<'a, C: Component, B, Run: Future<Output = Unloaded> + Send> Body<'a, C> for B
where
    B: FnOnce(&'a Ctx<C>, C::Config, Frame<Provisions>) -> Run,
{
    type Run = Run;
}

/// The state machine of a function component. It owns the context that `body` borrows.
pub fn run_function<C: Component>(
    ctx: Ctx<C>,
    config: C::Config,
    frame: Frame<Provisions>,
    body: impl for<'a> Body<'a, C> + Send + 'static,
) -> Machine {
    Box::pin(async move { body(&ctx, config, frame).await })
}

/// Gives the `?` in an `#[init]` something to return from.
pub fn attempt<T>(make: impl FnOnce() -> Result<T>) -> Result<T> {
    make()
}

/// The state machine of a struct whose `#[init]` has failed.
pub fn fail_to_start(
    frame: Frame<Provisions>,
    error: Error,
) -> impl Future<Output = Unloaded> + Send {
    without_inverses(frame, || Err(error))
}

/// The state machine of a body that neither waits nor defers.
pub(crate) async fn without_inverses(
    frame: Frame<Provisions>,
    body: impl FnOnce() -> Result<Provisions> + Send,
) -> Unloaded {
    let mut none = frame::inverses::<_, NoInverse, 0>(&frame);
    frame::load_component(frame, async {}, |()| body()).await.unload(&mut none).await
}
