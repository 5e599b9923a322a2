//! Typed events, in five modes.
//!
//! | Dispatch | Listen | The event's type | Listeners |
//! |---|---|---|---|
//! | [`emit`](crate::Scope::emit) | [`on`](crate::Scope::on), [`on_async`](crate::Scope::on_async) | any | are called in order; nothing is awaited |
//! | [`parallel`](crate::Scope::parallel) | the same | any | start in order and are awaited together |
//! | [`bail`](crate::Scope::bail) | [`on_bail`](crate::Scope::on_bail) | [`Bail`] | are called in order until one answers |
//! | [`serial`](crate::Scope::serial) | [`on_serial`](crate::Scope::on_serial) | [`Serial`] | are awaited in order until one answers |
//! | [`waterfall`](crate::Scope::waterfall) | [`on_waterfall`](crate::Scope::on_waterfall) | [`Waterfall`] | wrap one another, like middleware |
//!
//! A dispatch reaches the listeners that were there when it began, less those undone since. A
//! listener that has started is never cancelled: undoing it waits for it, and it goes on when its
//! dispatcher stops waiting. For that it moves to a task of its own at its first wait, and so leaves the
//! dispatcher's task-locals behind. A listener's panic reaches the dispatcher as an error.
//!
//! A listener hears only its own mode and its exact type, so not an `Arc` of its event. The first time that
//! a dispatch finds no listener, but there is one for the same event in another mode or form, the log says so.
//!
//! At most 10,000 calls of one `on_async` listener run at once. Further calls wait in memory, in order,
//! and a warning names the listener. [`emit_when_ready`](crate::Scope::emit_when_ready) waits instead.
//!
//! [`Scope::listen`](crate::Scope::listen) has the options `once`, `prepend`, `global` and `max_concurrent`, and [`Scope::within`](crate::Scope::within) limits a
//! dispatch to one realm.
//!
//! ```
//! use cordis::{events::Bail, prelude::*};
//!
//! struct Translate(&'static str);
//!
//! impl Bail for Translate {
//!     type Answer = &'static str;
//! }
//!
//! # #[tokio::main] async fn main() -> Result<()> {
//! let root = Root::new();
//! root.on_bail(|word: &Translate| (word.0 == "cat").then_some("chat"));
//! assert_eq!(root.bail(Translate("cat"))?, Some("chat"));
//! assert_eq!(root.bail(Translate("dog"))?, None);
//! # Ok(()) }
//! ```

mod background;
mod bus;
mod call;
mod dispatch;
mod error;
mod listen;
mod listener;
mod mismatch;
mod waterfall;

use crate::model::{error::Result, outcome::Never};

#[doc(hidden)]
pub use self::mismatch::Question;
pub use self::{
    dispatch::Dispatch,
    error::{Cancelled, DispatchError, ListenerFailure},
    listen::{Listen, cloning, cloning_waterfall},
    waterfall::Next,
};

/// A question that listeners answer without waiting. See [`Scope::bail`](crate::Scope::bail).
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an event that can be dispatched with `bail`",
    note = "add `impl cordis::events::Bail for {Self} {{ type Answer = ..; }}`"
)]
pub trait Bail: 'static {
    /// What a listener answers with.
    type Answer: 'static;
}

/// A question that listeners may take time to answer. See [`Scope::serial`](crate::Scope::serial).
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an event that can be dispatched with `serial`",
    note = "add `impl cordis::events::Serial for {Self} {{ type Answer = ..; }}`"
)]
pub trait Serial: Send + Sync + 'static {
    /// What a listener answers with.
    type Answer: Send + 'static;
}

/// A request that passes through listeners on its way to a final step. See [`Scope::waterfall`](crate::Scope::waterfall).
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an event that can be dispatched with `waterfall`",
    note = "add `impl cordis::events::Waterfall for {Self} {{ type Output = ..; }}`"
)]
pub trait Waterfall: Send + Sized + 'static {
    /// What comes back.
    type Output: Send + 'static;
}

/// What a listener of a question returns: `Option<A>` or [`Result<Option<A>>`].
#[diagnostic::on_unimplemented(
    message = "expected `Option<{A}>` or `cordis::Result<Option<{A}>>`, found `{Self}`",
    note = "return `Some(answer)`, or `None` to leave the question to the next listener"
)]
pub trait Reply<A> {
    #[doc(hidden)]
    fn into_answer(self) -> Result<Option<A>>;
}

impl<A> Reply<A> for Option<A> {
    fn into_answer(self) -> Result<Option<A>> {
        Ok(self)
    }
}

impl<A> Reply<A> for Result<Option<A>> {
    fn into_answer(self) -> Self {
        self
    }
}

#[doc(hidden)]
#[diagnostic::do_not_recommend]
impl<A> Reply<A> for Never {
    fn into_answer(self) -> Result<Option<A>> {
        self
    }
}
