//! An exporter's subscription, which can be closed without losing a call.
//!
//! The client's own `drain` forgets the subscription without waiting for the server, so it drops the
//! messages that are on their way. Instead both are told to end it after the same number of
//! messages, and it is filled up to that number with empty ones.

use std::{sync::atomic::Ordering, time::Duration};

use async_nats::{Client, Message, Subscriber};
use cordis::Result;
use futures_util::{FutureExt, StreamExt, future::BoxFuture};
use tokio::{
    sync::watch,
    time::{Instant, Interval, interval, sleep_until, timeout},
};

use crate::{
    Nats,
    connection::{GRACE, is_connected},
    interface::Interface,
};

/// More than can be on their way to one exporter at one moment.
const MARGIN: u64 = 2048;
const FILLERS_AT_ONCE: usize = 256;
/// No method can have this name.
const FILLER: &str = "-";

pub(crate) struct Inbox {
    client: Client,
    interface: Interface,
    connections: watch::Receiver<()>,
    subscription: Subscription,
    state: State,
}

struct Subscription {
    messages: Subscriber,
    received: u64,
    /// The server counts from zero on each connection, and the client does not.
    connection: u64,
}

enum State {
    Open { leaving: BoxFuture<'static, ()> },
    Filling { pace: Interval, until: Instant },
    Closed,
}

impl Inbox {
    pub(crate) async fn open(
        nats: &Nats,
        interface: &Interface,
        leaving: impl Future<Output = ()> + Send + 'static,
    ) -> Result<Self> {
        Ok(Self {
            connections: nats.connections.clone(),
            subscription: Subscription::new(&nats.client, interface).await?,
            client: nats.client.clone(),
            interface: interface.clone(),
            state: State::Open { leaving: leaving.boxed() },
        })
    }

    /// `None` once the exporter is leaving and every call that was sent to it has been given out.
    pub(crate) async fn next(&mut self) -> Option<Message> {
        loop {
            match &mut self.state {
                State::Open { leaving } => tokio::select! {
                    biased;
                    () = leaving => self.start_closing().await,
                    message = self.subscription.next() => return message,
                    Ok(()) = self.connections.changed() => self.renew().await,
                },
                State::Filling { pace, until } => tokio::select! {
                    biased;
                    () = sleep_until(*until) => self.state = State::Closed,
                    message = self.subscription.next() => return message,
                    _ = pace.tick() => self.fill(),
                },
                // Dropping the subscription ends it on the server.
                State::Closed => return self.subscription.next().now_or_never()?,
            }
        }
    }

    async fn start_closing(&mut self) {
        let is_counted = is_connected(&self.client) && self.subscription.is_as_old_as(&self.client);
        let Subscription { messages, received, .. } = &mut self.subscription;
        self.state = match is_counted
            && timeout(GRACE, messages.unsubscribe_after(*received + MARGIN)).await.is_ok()
        {
            true => State::Filling {
                pace: interval(Duration::from_millis(1)),
                until: Instant::now() + GRACE,
            },
            false => State::Closed,
        };
    }

    /// Other exporters get their share of these too, and ignore them as they have no reply subject.
    fn fill(&self) {
        for _ in 0..FILLERS_AT_ONCE {
            let filler = self.client.publish(self.interface.subject(FILLER), <_>::default());
            tokio::task::unconstrained(filler).now_or_never();
        }
    }

    /// Starts a subscription whose count the server shares.
    async fn renew(&mut self) {
        if !self.subscription.is_as_old_as(&self.client)
            && let Ok(Ok(renewed)) =
                timeout(GRACE, Subscription::new(&self.client, &self.interface)).await
        {
            self.subscription = renewed;
        }
    }
}

impl Subscription {
    async fn new(client: &Client, interface: &Interface) -> Result<Self> {
        // One that is made between connections starts to count with the next.
        let connection = connections_of(client) + u64::from(!is_connected(client));
        let messages = client.queue_subscribe(interface.subject("*"), "cordis".to_owned()).await?;
        Ok(Self { messages, received: 0, connection })
    }

    async fn next(&mut self) -> Option<Message> {
        self.messages.next().await.inspect(|_| self.received += 1)
    }

    fn is_as_old_as(&self, client: &Client) -> bool {
        self.connection == connections_of(client)
    }
}

fn connections_of(client: &Client) -> u64 {
    client.statistics().connects.load(Ordering::Relaxed)
}
