//! What both daemons share: storage, admission, serving, and the link between them.
//! Internal to ppknn: programs use `ppknn-client`.

mod admission;
mod cache;
mod call;
mod caller;
mod daemon;
mod gate;
pub mod link;
mod listener;
mod metrics;
mod pools;
mod scrape;
pub mod sealing;
mod serve;
pub mod store;
mod suspicion;

pub use admission::{Admission, Turn};
pub use cache::Cache;
pub use call::{Audience, Call, audience};
pub use daemon::Daemon;
pub use metrics::Counted;
pub use pools::Pools;

use std::sync::{Mutex, MutexGuard, PoisonError};

use ppknn_wire::Fault;

/// A stream of replies to one call.
pub type Replies<T> = futures_util::stream::BoxStream<'static, Result<T, tonic::Status>>;

/// Runs heavy work off the async runtime.
pub async fn compute<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Fault> + Send + 'static,
) -> Result<T, Fault> {
    tokio::task::spawn_blocking(work).await.map_err(|_| crashed())?
}

/// Locks a map or a list that stays whole even if a holder panics.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A fresh id for an upload or a session, in hexadecimal digits.
pub fn random_id() -> String {
    format!("{:032x}", u128::from_le_bytes(ppknn_crypto::random::bytes()))
}

fn crashed() -> Fault {
    Fault::internal("the daemon hit a bug; please report it with the daemon's log")
}

fn mebibytes(count: u32) -> usize {
    (count as usize) << 20
}
