//! RAII guards as effects.

use std::{any::type_name, panic::Location};

use crate::{
    activation::gate::{Gate, Gated},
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
        let kept = Kept { gate: Gate::new(&self.owner), guard: Mutex::new(Some(guard)) };
        EffectHandle::new(self, kept.register(Location::caller(), drop))
    }
}

struct Kept<G> {
    gate: Gate,
    guard: Mutex<Option<G>>,
}

impl<G: Send + 'static> Gated for Kept<G> {
    fn gate(&self) -> &Gate {
        &self.gate
    }

    fn label(&self) -> String {
        format!("keep {}", without_paths(type_name::<G>()))
    }

    fn uninstall(&self) {
        let _dropped_after_the_lock = self.guard.lock().take();
    }
}
