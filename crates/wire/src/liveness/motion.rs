//! When data last moved on a connection.

use std::pin::pin;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use tokio::time::{Instant, timeout_at};

/// When data last arrived on one connection, at either end. Pings are not data.
#[derive(Clone, Debug)]
pub struct Motion(Arc<Mutex<Instant>>);

impl Default for Motion {
    fn default() -> Self {
        Self(Arc::new(Mutex::new(Instant::now())))
    }
}

impl Motion {
    /// Waits for `work`, unless the connection first stands still for `patience`.
    pub async fn unless_still<T>(
        &self,
        patience: Duration,
        work: impl Future<Output = T>,
    ) -> Option<T> {
        let (mut work, mut since) = (pin!(work), Instant::now());
        loop {
            if let Ok(value) = timeout_at(since + patience, &mut work).await {
                return Some(value);
            }
            let last = *self.0.lock().unwrap_or_else(PoisonError::into_inner);
            if last <= since {
                return None;
            }
            since = last;
        }
    }

    pub(super) fn note(&self) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Instant::now();
    }
}
