//! The interface that the host shares with the plugins.

use std::sync::Mutex;

use cordis::{Registry, prelude::*};

type Answer = Box<dyn Fn() -> String + Send + Sync>;

#[service]
#[derive(Default)]
pub struct Desk {
    answers: Registry<&'static str, Answer>,
    /// From the first `listener` ever, so that they outlive its code.
    pub keepsakes: Mutex<Option<(Service<dyn Voice>, cordis::Error)>>,
}

#[service]
impl Desk {
    pub fn offer(
        &self,
        caller: &Caller,
        topic: &'static str,
        answer: impl Fn() -> String + Send + Sync + 'static,
    ) {
        self.answers.insert(caller, topic, Box::new(answer));
    }

    pub fn ask(&self, topic: &str) -> String {
        self.answers.lease(topic).map_or("nobody".into(), |answer| answer())
    }
}

#[service]
pub trait Voice {
    fn say(&self) -> String;
    fn ticket(&self) -> Ticket;
    fn complain(&self) -> cordis::Error;
}

pub struct Ticket {
    pub number: u64,
    #[cfg(feature = "stamped")]
    pub stamp: u8,
}

impl Ticket {
    pub fn new(number: u8) -> Self {
        Self {
            number: number.into(),
            #[cfg(feature = "stamped")]
            stamp: 0,
        }
    }
}

/// Logs a load as `+name` and an unload as `-name`.
#[effect]
pub async fn noted(_: &Ctx<impl cordis::Component>, name: &'static str) {
    tracing::info!("+{name}");
    defer!(tracing::info!("-{name}"));
}
