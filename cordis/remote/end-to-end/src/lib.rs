//! The interfaces that the worker and the tests share.

use cordis::{prelude::*, remote::RemoteError};
use serde::{Deserialize, Serialize};

#[service(remote, broker)]
pub trait Lab {
    /// The worker's label.
    async fn who(&self) -> Result<String>;
    /// Logs that it began, and waits for a line on the worker's standard input.
    async fn hold(&self, ticket: u32) -> Result<String>;
    async fn repeat(&self, text: &str, times: usize) -> Result<String>;
    async fn mix(
        &self,
        bytes: &[u8],
        sample: &Sample,
        r#type: Option<(i8, char)>,
    ) -> Result<Vec<String>>;
    async fn fail(&self, should_panic: bool) -> Result<()>;
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Sample {
    pub mass: f64,
    pub count: u128,
}

#[service(remote)]
pub trait Abacus {
    async fn divide(&self, dividend: i64, divisor: i64) -> Result<i64, MathError>;
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub enum MathError {
    ByZero { dividend: i64 },
    Remote(RemoteError),
}

impl From<RemoteError> for MathError {
    fn from(error: RemoteError) -> Self {
        Self::Remote(error)
    }
}
