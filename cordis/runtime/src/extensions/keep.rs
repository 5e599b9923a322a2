//! RAII guards as effects.

use std::{any::type_name, panic::Location};

use crate::{
    activation::resource::Resource,
    api::{effect_handle::EffectHandle, scope::Scope},
    model::key::without_paths,
    support::sync::Mutex,
};

impl Scope {
    /// Keeps `guard` alive until the owner leaves, and drops it in its turn among the inverses.
    ///
    /// A body's local variables are dropped when the body returns, which is long before that.
    ///
    /// ```
    /// use cordis::prelude::*;
    ///
    /// #[component]
    /// async fn reserve_port(ctx: &Ctx<Self>, config: u16) -> Result<()> {
    ///     ctx.keep(std::net::TcpListener::bind(("127.0.0.1", config))?);
    ///     Ok(())
    /// }
    /// ```
    #[track_caller]
    pub fn keep<G: Send + 'static>(&self, guard: G) -> EffectHandle {
        let label = || format!("keep {}", without_paths(type_name::<G>()));
        let kept = Kept { _guard: Mutex::new(guard) };
        EffectHandle::new(self, self.owner.add_resource(kept, label, Location::caller(), |_| {}))
    }
}

struct Kept<G> {
    /// Never locked. It only makes a guard that is not `Sync` fit in a record.
    _guard: Mutex<G>,
}

impl<G: Send + 'static> Resource for Kept<G> {}
