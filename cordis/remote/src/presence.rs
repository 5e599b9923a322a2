//! Whether some process exports a service, asked through the services API of NATS.

use std::{
    collections::HashMap,
    sync::{Mutex, PoisonError},
    time::Duration,
};

use async_nats::{Client, Message, StatusCode, Subscriber, service::PingResponse};
use cordis::{EffectHandle, Fiber, FiberId, NotReady, Result, State};
use futures_util::{FutureExt, StreamExt};
use tokio::{
    sync::watch,
    time::{MissedTickBehavior, interval},
};

use crate::{Nats, connection::is_connected, interface::Interface};

/// Counting pings and not time means that a pause of this process withdraws nothing.
const UNANSWERED_PINGS: u32 = 2;

/// `None` until the first ping has had its chance.
type Verdict = Option<Result<(), NotReady>>;

/// One for each import. They belong to the connection, since they must outlast an import's
/// activations in order to start the next. A restart policy would not do: it could not keep to each
/// import's heartbeat, and a pending import would be loading for part of each try.
#[derive(Default)]
pub(crate) struct Lookouts(Mutex<HashMap<FiberId, Posted>>);

struct Posted {
    orders: (Interface, Duration),
    verdict: watch::Receiver<Verdict>,
    task: EffectHandle,
}

impl Nats {
    /// Whether the service is there now. `import` is restarted whenever that changes.
    pub(crate) async fn find(
        &self,
        import: Fiber,
        interface: &Interface,
        heartbeat: Duration,
    ) -> Result<()> {
        let mut verdict = self.post(import, (interface.clone(), heartbeat));
        let verdict = verdict.wait_for(Option::is_some).await?.clone();
        Ok(verdict.unwrap_or(Ok(()))?)
    }

    fn post(&self, import: Fiber, orders: (Interface, Duration)) -> watch::Receiver<Verdict> {
        let mut lookouts = self.lookouts.0.lock().unwrap_or_else(PoisonError::into_inner);
        lookouts.retain(|_, posted| posted.task.is_live());
        if let Some(posted) = lookouts.get(&import.id()) {
            if posted.orders == orders {
                return posted.verdict.clone();
            }
            posted.task.dispose();
        }
        let ((sender, verdict), id) = (watch::channel(None), import.id());
        let lookout = Lookout {
            client: self.client.clone(),
            interface: orders.0.clone(),
            import,
            verdict: sender,
            unanswered: 0,
            mismatch: None,
        };
        let task = self.scope.spawn(lookout.run(orders.1));
        lookouts.insert(id, Posted { orders, verdict: verdict.clone(), task });
        verdict
    }
}

struct Lookout {
    client: Client,
    interface: Interface,
    import: Fiber,
    verdict: watch::Sender<Verdict>,
    /// The pings since a provider with our interface last answered.
    unanswered: u32,
    /// How the exporters that answered the last ping differ. Of several, the same one each time.
    mismatch: Option<String>,
}

impl Lookout {
    async fn run(mut self, heartbeat: Duration) -> Result<()> {
        let (inbox, subject) =
            (self.client.new_inbox(), format!("$SRV.PING.{}", self.interface.listed_as()));
        let (mut answers, mut beats) = (None::<Subscriber>, interval(heartbeat));
        beats.set_missed_tick_behavior(MissedTickBehavior::Delay);
        while self.import.state() != State::Disposed {
            tokio::select! {
                biased;
                Some(answer) = async { answers.as_mut()?.next().await } => self.hear(&answer),
                _ = beats.tick() => {
                    self.take_stock();
                    // A client whose queue is full would make these wait. That counts as unanswered.
                    if is_connected(&self.client) {
                        answers = answers.or_else(|| self.client.subscribe(inbox.clone()).now_or_never()?.ok());
                        self.client.publish_with_reply(subject.clone(), inbox.clone(), <_>::default()).now_or_never();
                    }
                }
            }
        }
        Ok(())
    }

    fn hear(&mut self, answer: &Message) {
        // The server says this at once when nobody is subscribed.
        if answer.status == Some(StatusCode::NO_RESPONDERS) {
            return self.conclude(Err(self.nobody()));
        }
        let Ok(PingResponse { metadata, .. }) = serde_json::from_slice(&answer.payload) else {
            return;
        };
        match self.interface.mismatch(&metadata) {
            None => {
                self.unanswered = 0;
                self.conclude(Ok(()));
            }
            Some(mismatch) => self.mismatch = self.mismatch.take().max(Some(mismatch)),
        }
    }

    /// Judges the pings so far, before the next.
    fn take_stock(&mut self) {
        let is_there = *self.verdict.borrow() == Some(Ok(()));
        let (mismatch, is_connected) = (self.mismatch.take(), is_connected(&self.client));
        let patience = if is_there { UNANSWERED_PINGS } else { u32::from(is_connected) };
        if self.unanswered >= patience {
            self.conclude(Err(match mismatch {
                _ if !is_connected => "there is no connection to the NATS server".to_owned(),
                Some(mismatch) => mismatch,
                None => self.nobody(),
            }));
        }
        self.unanswered = self.unanswered.saturating_add(1);
    }

    fn nobody(&self) -> String {
        format!("no process exports `{}`", self.interface.name)
    }

    fn conclude(&self, verdict: Result<(), String>) {
        let verdict = Some(verdict.map_err(NotReady::new));
        let before = self.verdict.send_replace(verdict.clone());
        if before != verdict {
            match &verdict {
                Some(Err(why)) => tracing::warn!(target: "remote", "{why}"),
                _ => tracing::info!(target: "remote", "found `{}`", self.interface.name),
            }
            // The first is what its body is waiting for.
            if before.is_some() {
                self.import.restart();
            }
        }
    }
}
