//! Retrying an operation on the store, and saying why it failed.

use std::time::Duration;

use object_store::Error;
use ppknn_crypto::random;
use ppknn_wire::Fault;
use tokio::time::{Instant, sleep_until, timeout_at};

use super::{Store, folder};

/// How long one operation may take, with its retries.
const PATIENCE: Duration = Duration::from_secs(20);
/// A large object gets a second more for so many bytes.
const SLOWEST_BYTES: usize = 2 << 20;
const FIRST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);

impl Store {
    /// The full error may name hosts and paths, so it goes to the operator's log alone.
    pub(super) async fn attempt<T, F>(&self, operation: impl Fn() -> F) -> Result<T, Fault>
    where
        F: Future<Output = Result<T, Error>>,
    {
        self.attempt_moving(0, operation).await
    }

    /// The same for an operation that moves about so many bytes.
    pub(super) async fn attempt_moving<T, F>(
        &self,
        bytes: usize,
        operation: impl Fn() -> F,
    ) -> Result<T, Fault>
    where
        F: Future<Output = Result<T, Error>>,
    {
        let patience = PATIENCE + Duration::from_secs((bytes / SLOWEST_BYTES) as u64);
        let (deadline, mut pause, mut failure) = (Instant::now() + patience, FIRST_PAUSE, None);
        while let Ok(outcome) = timeout_at(deadline, operation()).await {
            let error = match outcome {
                Ok(value) => return Ok(value),
                Err(error) => failure.insert(error),
            };
            // A disk's error is final: a sync that is repeated can succeed with the data lost.
            if self.folder.is_some() || is_refusal(error) || Instant::now() >= deadline {
                break;
            }
            // Jitter keeps replicas that met from meeting again.
            let jitter = 0.5 + f64::from(u8::from_le_bytes(random::bytes())) / 512.0;
            sleep_until(deadline.min(Instant::now() + pause.mul_f64(jitter))).await;
            pause = LONGEST_PAUSE.min(2 * pause);
        }
        let cause = match &failure {
            None => "did not answer in time",
            Some(error) if folder::is_full(error) => "is full",
            Some(_) => "failed",
        };
        tracing::error!(error = failure.map(|error| error.to_string()), "storage {cause}");
        let cloud = self.cloud;
        Err(Fault::unavailable(format!("{cloud}'s storage {cause}; its log has the details")))
    }
}

/// Whether it takes an operator to mend.
fn is_refusal(error: &Error) -> bool {
    matches!(
        error,
        Error::PermissionDenied { .. }
            | Error::Unauthenticated { .. }
            | Error::NotFound { .. }
            | Error::NotSupported { .. }
            | Error::NotImplemented { .. }
    )
}
