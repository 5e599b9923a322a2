//! Effect iterators: one state machine for a body and its inverses.

pub(crate) mod frame;
pub(crate) mod inverses;
pub(crate) mod nested;
pub(crate) mod unload;

use crate::{Frame, Scope, Unloaded};

/// An effect iterator: a body that hands over an inverse after each step. Run one with
/// [`Scope::effect`].
///
/// `#[effect]` writes this for you. By hand, `run` goes through three calls, and the types allow
/// no other order:
///
/// 1. [`Frame::inverses`] makes the stack.
/// 2. [`Frame::load`] runs the body, which [pushes](crate::Inverses::push) onto it.
/// 3. [`Loaded::unload`](crate::Loaded::unload) waits until the effect must go, and empties it.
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
