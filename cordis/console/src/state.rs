//! What the handlers of one console share.

use std::{
    sync::{Arc, Mutex, PoisonError},
    time::Instant,
};

use cordis::{FiberId, Result, Scope, System};
use cordis_loader::Loader;
use tokio::task::spawn_blocking;

use crate::{LogLayer, Settings, model::Model, problem::Problem, token::Token};

/// A model is used again for this many times as long as it took to build. So however many pages are
/// open, building takes a small share of one core.
const REUSE: u32 = 10;

pub(crate) struct Console {
    pub(crate) scope: Scope,
    pub(crate) own_fiber: FiberId,
    pub(crate) system: System,
    pub(crate) loader: Option<Loader>,
    /// `None` if the host's subscriber lacks the layer.
    pub(crate) logs: Option<LogLayer>,
    pub(crate) token: Token,
    settings: Mutex<Settings>,
    /// With the time until which it may be used.
    model: Mutex<Option<(Arc<Model>, Instant)>>,
}

impl Console {
    pub(crate) fn new(
        scope: Scope,
        own_fiber: FiberId,
        system: System,
        loader: Option<Loader>,
        settings: Settings,
    ) -> Result<Self> {
        Ok(Self {
            scope,
            own_fiber,
            system,
            loader,
            logs: LogLayer::installed(),
            token: Token::random()?,
            settings: Mutex::new(settings),
            model: Mutex::default(),
        })
    }

    pub(crate) fn settings(&self) -> Settings {
        self.settings.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub(crate) fn set_settings(&self, settings: Settings) {
        *self.settings.lock().unwrap_or_else(PoisonError::into_inner) = settings;
    }

    pub(crate) fn loader(&self) -> Result<&Loader, Problem> {
        self.loader.as_ref().ok_or_else(|| Problem::not_found("this system follows no config file"))
    }

    /// Calls `view` with a recent model, off the host's workers: both may go through every fiber.
    pub(crate) async fn look<T: Send + 'static>(
        self: &Arc<Self>,
        view: impl FnOnce(&Self, &Model) -> Result<T, Problem> + Send + 'static,
    ) -> Result<T, Problem> {
        let this = Arc::clone(self);
        spawn_blocking(move || view(&this, &this.model())).await.map_err(|_| Problem::internal())?
    }

    fn model(&self) -> Arc<Model> {
        let mut kept = self.model.lock().unwrap_or_else(PoisonError::into_inner);
        let began = Instant::now();
        let revision = self.loader.as_ref().map(Loader::revision);
        if let Some((model, until)) = &*kept
            && began < *until
            && model.revision == revision
        {
            return Arc::clone(model);
        }
        let model = Arc::new(Model::of(&self.system, self.loader.as_ref()));
        *kept = Some((Arc::clone(&model), began + began.elapsed() * REUSE));
        model
    }
}
