//! The ways in which a host treats a future, not all of them kind.

use std::{
    pin::Pin,
    task::{Context, Waker},
};

use tokio::task::JoinHandle;

use crate::{history::Patience, player::pause};

/// Those that the host has not finished with.
#[derive(Default)]
pub(crate) struct Futures {
    spawned: Vec<JoinHandle<()>>,
    parked: Vec<Pin<Box<dyn Future<Output = ()>>>>,
}

impl Futures {
    pub(crate) async fn treat(
        &mut self,
        patience: Patience,
        future: impl Future<Output = ()> + Send + 'static,
    ) {
        match patience {
            Patience::Awaited => future.await,
            Patience::Spawned => self.spawned.push(tokio::spawn(future)),
            Patience::Dropped(ticks) => tokio::select! {
                biased;
                () = pause(ticks) => {}
                () = future => {}
            },
            Patience::Parked => {
                let mut future = Box::pin(future);
                if future.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_pending() {
                    self.parked.push(future);
                }
            }
        }
    }

    /// Each must still come to its end, however long it was left.
    pub(crate) async fn finish(self) {
        for task in self.spawned {
            task.await.unwrap();
        }
        for future in self.parked {
            future.await;
        }
    }
}
