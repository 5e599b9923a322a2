//! The importing end, in the test's own process.

use std::{collections::HashSet, time::Duration};

use cordis::{
    prelude::*,
    remote::{Connection, Import, Remote, RemoteError, import, nats},
};
use lab::Lab;
use tokio::task::JoinHandle;

use crate::processes::{Server, in_time};

#[component]
#[inject(service: K)]
pub(crate) async fn user<K: Remote + ?Sized>() {}

pub(crate) fn quick() -> Import {
    Import::default().heartbeat(Duration::from_millis(300)).timeout(Duration::from_secs(60))
}

pub(crate) struct Consumer<K: Remote + ?Sized = dyn Lab> {
    pub(crate) root: Root,
    pub(crate) connection: Fiber<nats>,
    pub(crate) import: Fiber<import<K>>,
    pub(crate) user: Fiber<user<K>>,
}

impl<K: Remote + ?Sized> Consumer<K> {
    pub(crate) fn of(server: &Server, config: Import) -> Self {
        Self::through(Connection::new(server.url()), config)
    }

    pub(crate) fn through(connection: Connection, config: Import) -> Self {
        let root = Root::new();
        let (connection, import) = (root.mount(connection).unwrap(), root.mount(config).unwrap());
        Self { user: root.mount(()).unwrap(), connection, import, root }
    }

    /// Waits until the consumer's explanation has `text`.
    pub(crate) async fn until(&self, text: &str) {
        let mut changes = self.root.changes();
        while !self.user.explain().to_string().contains(text) {
            let changed = tokio::time::timeout(Duration::from_secs(60), changes.recv()).await;
            assert!(changed.is_ok(), "{text:?} is not in: {}", self.user.explain());
        }
    }

    pub(crate) async fn service(&self) -> Service<K> {
        self.until("`user` is active").await;
        self.root.get().unwrap()
    }
}

pub(crate) fn hold(lab: &Service<dyn Lab>, ticket: u32) -> JoinHandle<Result<String>> {
    let lab = lab.clone();
    tokio::spawn(async move { lab.hold(ticket).await })
}

/// Calls until each of these workers has answered.
pub(crate) async fn reach(lab: &Service<dyn Lab>, labels: &[&str]) {
    let mut unheard = HashSet::<_>::from_iter(labels.iter().copied());
    let calls = async {
        while !unheard.is_empty() {
            unheard.remove(&*lab.who().await.unwrap());
        }
    };
    in_time(calls).await;
}

#[track_caller]
pub(crate) fn fault<T: std::fmt::Debug>(result: Result<T>) -> RemoteError {
    result.unwrap_err().downcast_ref::<RemoteError>().unwrap().clone()
}
