//! Which line of a consumer has asked for an effect that a service makes on its behalf.

use std::{cell::Cell, panic::Location, ptr};

use crate::activation::Activation;

/// The address of the consumer's activation, which is only compared, and its line.
type Asker = (usize, &'static Location<'static>);

crate::support::sync::thread_local! {
    /// The innermost call of a method that takes the caller.
    static ASKER: Cell<Option<Asker>> = const { Cell::new(None) };
}

/// While this lives, the resources that this thread adds to one activation are put down to one line.
pub struct Asking(Option<Asker>);

impl Asking {
    #[inline]
    pub(crate) fn begin(consumer: &Activation, at: &'static Location<'static>) -> Self {
        let asker = (ptr::from_ref(consumer).addr(), at);
        Self(ASKER.with(|current| current.replace(Some(asker))))
    }
}

impl Drop for Asking {
    #[inline]
    fn drop(&mut self) {
        ASKER.with(|current| current.set(self.0));
    }
}

impl Activation {
    /// The line at which it is calling a service on this thread, if it is.
    pub(super) fn asking_at(&self) -> Option<&'static Location<'static>> {
        let (consumer, at) = ASKER.with(Cell::get)?;
        (consumer == ptr::from_ref(self).addr()).then_some(at)
    }
}
