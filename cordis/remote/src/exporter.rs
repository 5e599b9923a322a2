//! The provider's end.

use std::{panic::AssertUnwindSafe, sync::Arc, time::Duration};

use async_nats::{Client, Message, Subject, client::PublishErrorKind, service::ServiceExt};
use cordis::{Ctx, Result, Service};
use cordis_macros::{component, defer, inject};
use futures_util::FutureExt;
use tokio::{task::JoinSet, time::timeout};
use tracing::Instrument;

use crate::{
    Export, Nats, Remote, RemoteError,
    config::{DEFAULT_TIMEOUT, semaphore},
    connection::GRACE,
    inbox::Inbox,
    interface::{Interface, VERSION},
    wire::{TIMEOUT_HEADER, fault},
};

/// Lets other processes call the service. The server shares the calls among all who export it.
///
/// When it leaves, it finishes the calls that were sent to it, before any inverse of the provider.
///
/// ```
/// use cordis::{prelude::*, remote::{Export, export}};
///
/// #[service(remote)]
/// trait Dictionary {
///     async fn define(&self, word: &str) -> Result<String>;
/// }
///
/// fn offer(root: &Root) -> Result<()> {
///     root.mount::<export<dyn Dictionary>>(Export::default().name("french"))?;
///     Ok(())
/// }
/// ```
#[component]
#[inject(nats: Nats, provider: K)]
pub async fn export<K: Remote + ?Sized>(ctx: &Ctx<Self>, config: Export) -> Result<()> {
    let (interface, client) = (Interface::of::<K>(config.name)?, &ctx.nats().client);
    // Subscribed before it is listed, so that whoever finds it can call it.
    let inbox = Inbox::open(ctx.nats(), &interface, ctx.leaving()).await?;
    let worker = Arc::new(Worker { client: client.clone(), provider: ctx.provider().clone() });
    // The calls in flight need no other limit, since each has its caller's deadline.
    ctx.with_grace(Duration::MAX).spawn_critical(worker.serve(inbox, config.max_in_flight));

    let listing = client.service_builder().description(K::KEY).metadata(interface.metadata());
    let listing = listing.start(interface.listed_as(), VERSION).await?;
    defer!(listing.stop().await);
    Ok(())
}

struct Worker<K: ?Sized> {
    client: Client,
    provider: Service<K>,
}

impl<K: Remote + ?Sized> Worker<K> {
    async fn serve(self: Arc<Self>, mut inbox: Inbox, max_in_flight: u32) {
        let (mut calls, turns) = (JoinSet::new(), Arc::new(semaphore(max_in_flight)));
        while let Some(mut message) = inbox.next().await {
            while calls.try_join_next().is_some() {}
            let Some(reply_to) = message.reply.take() else { continue };
            let Ok(turn) = Arc::clone(&turns).try_acquire_owned() else {
                self.reply(reply_to, Err(RemoteError::Busy)).await;
                continue;
            };
            let this = Arc::clone(&self);
            let call = async move {
                let outcome = this.call(&message).await;
                // Given back first, so that the caller's next call finds it free.
                drop(turn);
                this.reply(reply_to, outcome).await;
            };
            calls.spawn(call.in_current_span());
        }
        while calls.join_next().await.is_some() {}
    }

    /// Runs the method until the caller's deadline, after which nobody waits for it.
    async fn call(&self, message: &Message) -> Result<Vec<u8>, RemoteError> {
        let header = message.headers.as_ref().and_then(|headers| headers.get(TIMEOUT_HEADER));
        let given = header.and_then(|value| value.as_str().parse::<u32>().ok());
        let limit = given.map_or(DEFAULT_TIMEOUT, |it| Duration::from_millis(it.into()));
        let method = message.subject.rsplit('.').next().unwrap_or_default();
        let serving = AssertUnwindSafe(self.provider.as_ref().serve(method, &message.payload));
        match timeout(limit, serving.catch_unwind()).await {
            Ok(Ok(outcome)) => outcome,
            Ok(Err(_)) => Err(RemoteError::Panicked),
            Err(_) => Err(RemoteError::TimedOut),
        }
    }

    /// Gives up if the client's queue stays full, as it can between connections.
    async fn reply(&self, to: Subject, outcome: Result<Vec<u8>, RemoteError>) {
        let payload = outcome.unwrap_or_else(|error| fault(&error));
        let sending = async {
            let sent = self.client.publish(to.clone(), payload.into()).await;
            if sent.is_err_and(|error| error.kind() == PublishErrorKind::MaxPayloadExceeded) {
                let error = RemoteError::ReplyTooLarge { limit: self.client.max_payload() };
                self.client.publish(to, fault(&error).into()).await.ok();
            }
        };
        timeout(GRACE, sending).await.ok();
    }
}
