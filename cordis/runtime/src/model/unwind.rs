//! Turns panics in user code into errors, including panics in destructors.

use std::{
    any::Any,
    panic::{AssertUnwindSafe, catch_unwind},
    pin::Pin,
    task::{Context, Poll},
};

use crate::model::{
    error::{Error, Result},
    failures::Panicked,
};

#[inline]
pub(crate) fn catch<T>(f: impl FnOnce() -> T) -> Result<T> {
    catch_unwind(AssertUnwindSafe(f)).map_err(into_error)
}

#[cold]
fn into_error(payload: Box<dyn Any + Send>) -> Error {
    let error = Panicked::new(&*payload).into();
    // The payload's destructor may panic too, with a payload of the same kind.
    if let Err(payload) = catch_unwind(AssertUnwindSafe(|| drop(payload))) {
        std::mem::forget(payload);
    }
    error
}

/// Writes to the log. A subscriber is user code, and its panic must not cut a teardown short.
#[inline]
pub(crate) fn log(write: impl FnOnce()) {
    let _nowhere_to_report = catch(write);
}

/// Drops a value whose destructor nobody is waiting to hear from.
#[inline]
pub(crate) fn discard<T>(value: T) {
    if let Err(error) = catch(|| drop(value)) {
        log_destructor(&error);
    }
}

#[cold]
fn log_destructor(error: &Error) {
    log(|| tracing::error!("a destructor {error}"));
}

pin_project_lite::pin_project! {
    /// A future that is dropped as soon as it ends, and whose panics become errors.
    pub(crate) struct Caught<F> {
        #[pin]
        future: Option<F>,
    }
}

impl<F> Caught<F> {
    pub(crate) fn new(future: F) -> Self {
        Self { future: Some(future) }
    }

    /// Drops the future where it stands.
    pub(crate) fn stop(self: Pin<&mut Self>) -> Result<()> {
        catch(|| self.project().future.set(None))
    }
}

impl<T, F: Future<Output = Result<T>>> Future for Caught<F> {
    type Output = Result<T>;

    #[inline]
    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<T>> {
        let Some(future) = self.as_mut().project().future.as_pin_mut() else {
            return Poll::Pending;
        };
        let result = match catch(|| future.poll(cx)) {
            Ok(Poll::Pending) => return Poll::Pending,
            Ok(Poll::Ready(result)) => result,
            Err(panic) => Err(panic),
        };
        let stopped = self.stop();
        Poll::Ready(result.and_then(|value| stopped.map(|()| value)))
    }
}
