//! The host's list of plugins. Components cannot reach the root, so the host offers this service.

use std::sync::{Arc, Weak};

use cordis::{Component, MountError, prelude::*};
use tokio::sync::Mutex;

#[service]
pub(crate) struct Host {
    root: Weak<Root>,
    plugins: Vec<Plugin>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Start {
    /// Without it there would be no way to type `enable`.
    Always,
    Enabled,
    Disabled,
}

struct Plugin {
    name: &'static str,
    start: Start,
    mount: Box<Mount>,
    fiber: Mutex<Option<Fiber>>,
}

type Mount = dyn Fn(&Root) -> Result<Fiber, MountError> + Send + Sync;

impl Host {
    pub(crate) fn new(root: &Arc<Root>) -> Self {
        Self { root: Arc::downgrade(root), plugins: Vec::new() }
    }

    pub(crate) fn add<C: Component>(&mut self, config: C::Config, start: Start) {
        let mount = Box::new(move |root: &Root| root.mount::<C>(config.clone()).map(Fiber::erase));
        self.plugins.push(Plugin {
            name: C::MANIFEST.name(),
            start,
            mount,
            fiber: Mutex::default(),
        });
    }

    /// Mounts what is enabled at the start, and fails if any of that does.
    pub(crate) async fn start(&self) -> Result<()> {
        let (root, mut fibers) = (self.root()?, Vec::new());
        for plugin in self.plugins.iter().filter(|plugin| plugin.start != Start::Disabled) {
            fibers.push(plugin.fiber.lock().await.insert((plugin.mount)(&root)?).clone());
        }
        root.settle().await;
        let failed = fibers.iter().find(|fiber| fiber.state() == State::Failed);
        failed.map_or(Ok(()), |fiber| {
            Err(format!("stopping, because `{}` could not start", fiber.manifest().name()).into())
        })
    }

    /// Mounts a plugin, or gives it another try if it failed.
    pub(crate) async fn enable(&self, name: &str) -> Result<()> {
        let (root, plugin) = (self.root()?, self.plugin(name)?);
        let mut slot = plugin.fiber.lock().await;
        let loaded = match &*slot {
            Some(fiber) if fiber.state() == State::Failed => fiber.restart(),
            Some(fiber) => fiber.settle(),
            None => slot.insert((plugin.mount)(&root)?).settle(),
        };
        loaded.await?;
        root.settle().await;
        Ok(())
    }

    /// Returns whether it was enabled.
    pub(crate) async fn disable(&self, name: &str) -> Result<bool> {
        let plugin = self.plugin(name)?;
        if plugin.start == Start::Always {
            return Err(
                format!("`{name}` stays on: without it you could not enable it again").into()
            );
        }
        let Some(fiber) = plugin.fiber.lock().await.take() else { return Ok(false) };
        fiber.dispose().await?;
        Ok(true)
    }

    pub(crate) async fn explain(&self, name: &str) -> Result<String> {
        Ok(match &*self.plugin(name)?.fiber.lock().await {
            Some(fiber) => fiber.explain().to_string(),
            None => format!("`{name}` is disabled"),
        })
    }

    pub(crate) fn tree(&self) -> Result<String> {
        Ok(self.root()?.snapshot().to_string())
    }

    fn plugin(&self, name: &str) -> Result<&Plugin> {
        self.plugins.iter().find(|plugin| plugin.name == name.replace('-', "_")).ok_or_else(|| {
            let names = Vec::from_iter(self.plugins.iter().map(|plugin| plugin.name)).join(", ");
            match name {
                "" => format!("name a plugin: {names}").into(),
                _ => format!("there is no plugin `{name}`; there are: {names}").into(),
            }
        })
    }

    fn root(&self) -> Result<Arc<Root>> {
        Ok(self.root.upgrade().ok_or("the bot has stopped")?)
    }
}
