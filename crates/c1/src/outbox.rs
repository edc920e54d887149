//! The replies of a call that has several.

use std::pin::pin;
use std::time::Duration;

use tokio::sync::mpsc;
use tonic::Status;

const HEARTBEAT: Duration = Duration::from_millis(500);

/// Where a handler puts the replies before its last.
pub(crate) type Outbox<T> = mpsc::Sender<Result<T, Status>>;

/// Sends a `sign` of life twice a second while `work` runs.
pub(crate) async fn with_heartbeat<T, R>(
    outbox: &Outbox<T>,
    sign: impl Fn() -> T,
    work: impl Future<Output = R>,
) -> R {
    let mut work = pin!(work);
    loop {
        match tokio::time::timeout(HEARTBEAT, &mut work).await {
            Ok(result) => return result,
            Err(_) => drop(outbox.try_send(Ok(sign()))),
        }
    }
}
