//! The host's hook between the request to stop and the unloading.

use std::{pin::Pin, sync::Arc, thread, time::Duration};

use cordis::Root;
use tokio::{runtime::Handle, sync::oneshot, time::timeout};

type HookFuture = Pin<Box<dyn Future<Output = cordis::Result<()>>>>;

pub(super) struct Hook(Box<dyn FnOnce(Arc<Root>) -> HookFuture + Send>);

impl Hook {
    pub(super) fn new<F: Future<Output = cordis::Result<()>> + 'static>(
        hook: impl FnOnce(Arc<Root>) -> F + Send + 'static,
    ) -> Self {
        Self(Box::new(|root| Box::pin(hook(root))))
    }

    /// It gets a thread of its own, so that it holds up no worker if it blocks.
    pub(super) async fn run(self, root: Arc<Root>, limit: Duration) -> cordis::Result<()> {
        let (mut sender, receiver) = oneshot::channel();
        let runtime = Handle::current();
        let run = async move || {
            tokio::select! {
                biased;
                () = sender.closed() => {}
                result = (self.0)(root) => drop(sender.send(result)),
            }
        };
        thread::Builder::new().name("cordis-hook".into()).spawn(move || runtime.block_on(run()))?;
        match timeout(limit, receiver).await {
            Ok(Ok(result)) => result,
            Ok(Err(_)) => Err("it panicked".into()),
            Err(_) => Err("it did not end within half of the shutdown limit".into()),
        }
    }
}
