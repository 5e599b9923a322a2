//! The consumers' end.

use std::{fmt, marker::PhantomData, sync::Arc, time::Duration};

use async_nats::{Client, HeaderMap, Message, RequestErrorKind};
use cordis::{Ctx, Result};
use cordis_macros::{component, inject, provide};
use tokio::{
    sync::Semaphore,
    time::{Instant, timeout_at},
};

use crate::{
    Import, Nats, Remote, RemoteError,
    config::{milliseconds, semaphore},
    connection::is_connected,
    interface::Interface,
    wire::{Request, Returned, TIMEOUT_HEADER},
};

/// Provides the service while some process exports it with the same interface.
///
/// Otherwise it is pending, and `explain()` says why.
///
/// ```
/// use cordis::{prelude::*, remote::{Import, import}};
///
/// #[service(remote)]
/// trait Dictionary {
///     async fn define(&self, word: &str) -> Result<String>;
/// }
///
/// fn ask_for(root: &Root) -> Result<()> {
///     root.mount::<import<dyn Dictionary>>(Import::default().name("french"))?;
///     Ok(())
/// }
/// ```
#[component]
#[inject(nats: Nats)]
#[provide(K)]
pub async fn import<K: Remote + ?Sized>(ctx: &Ctx<Self>, config: Import) -> Result<Arc<K>> {
    let Import { name, max_in_flight, timeout, heartbeat } = config;
    let interface = Interface::of::<K>(name)?;
    let heartbeat = Duration::from_millis(heartbeat.into());
    tokio::select! {
        found = ctx.nats().find(ctx.fiber().erase(), &interface, heartbeat) => found?,
        () = ctx.leaving() => return Err(cordis::NotReady::new("it is leaving").into()),
    }
    Ok(K::stand_in(Stub {
        client: ctx.nats().client.clone(),
        interface,
        timeout: Duration::from_millis(timeout.into()),
        turns: semaphore(max_in_flight),
        service: PhantomData,
    }))
}

/// The value that consumers get. `#[service(remote)]` implements the trait for it.
pub struct Stub<K: ?Sized> {
    client: Client,
    interface: Interface,
    timeout: Duration,
    turns: Semaphore,
    service: PhantomData<fn(&K)>,
}

/// Makes one call, once.
pub async fn call<K: ?Sized, R>(
    stub: &Stub<K>,
    method: &str,
    request: Request,
    codec: &Returned<R>,
) -> R {
    let reply = stub.send(method, request).await;
    (codec.read)(reply.as_ref().map(|message| &message.payload[..]).map_err(Clone::clone))
}

impl<K: ?Sized> Stub<K> {
    async fn send(&self, method: &str, request: Request) -> Result<Message, RemoteError> {
        let (payload, deadline) = (request.finish()?, Instant::now() + self.timeout);
        let _turn =
            timeout_at(deadline, self.turns.acquire()).await.map_err(|_| RemoteError::Busy)?;
        // The client would queue it, and send it at some time after its caller has given up.
        if !is_connected(&self.client) {
            return Err(RemoteError::Disconnected);
        }
        let time_left = deadline.checked_duration_since(Instant::now()).ok_or(RemoteError::Busy)?;
        let mut headers = HeaderMap::new();
        headers.insert(TIMEOUT_HEADER, milliseconds(time_left).to_string());
        let sent = self.client.request_with_headers(
            self.interface.subject(method),
            headers,
            payload.into(),
        );
        let reply = timeout_at(deadline, sent).await.map_err(|_| RemoteError::TimedOut)?;
        reply.map_err(|error| match error.kind() {
            RequestErrorKind::NoResponders => RemoteError::NoProvider,
            RequestErrorKind::MaxPayloadExceeded => {
                RemoteError::RequestTooLarge { limit: self.client.max_payload() }
            }
            // The connection has closed for good, maybe after the request went out.
            _ => RemoteError::TimedOut,
        })
    }
}

impl<K: ?Sized> fmt::Debug for Stub<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the import of {}", self.interface.name)
    }
}
