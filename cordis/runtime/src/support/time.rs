//! Arithmetic on times that cannot overflow.

use std::time::Duration;

use tokio::time::Instant;

/// `start + delay`, where a delay too long to add means never.
pub(crate) fn after(start: Instant, delay: Duration) -> Instant {
    const A_CENTURY: Duration = Duration::from_secs(100 * 365 * 24 * 60 * 60);
    start + delay.min(A_CENTURY)
}
