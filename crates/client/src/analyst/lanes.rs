//! How many batches run at once, and where the queries are cut into batches.

use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicUsize, Ordering};

use tokio::sync::{Semaphore, SemaphorePermit};

use crate::Protocol;

/// The right to have a batch running in one deployment.
pub(super) struct Lanes {
    free: Semaphore,
    open: AtomicUsize,
}

impl Lanes {
    pub(super) fn new(count: usize) -> Self {
        Self { free: Semaphore::new(count), open: AtomicUsize::new(count) }
    }

    pub(super) async fn enter(&self) -> SemaphorePermit<'_> {
        self.free.acquire().await.expect("the semaphore is never closed")
    }

    /// Closes a lane unless it is the last. A cloud may be busy with our own batches, for longer
    /// than retries would last.
    pub(super) fn close(&self, lane: SemaphorePermit<'_>) -> bool {
        let fewer = |open: usize| (open > 1).then(|| open - 1);
        let is_closed = self.open.fetch_update(Ordering::Relaxed, Ordering::Relaxed, fewer).is_ok();
        if is_closed {
            lane.forget();
        }
        is_closed
    }
}

pub(super) fn count(configured: Option<NonZeroUsize>, protocol: Protocol) -> usize {
    const MOST: usize = 256;
    // One `paillier` query keeps all the cores of a replica at work.
    let usual = if protocol == Protocol::Shares { 4 } else { 1 };
    configured.map_or(usual, NonZeroUsize::get).min(MOST)
}

/// The size of the next batch, if `left` queries go in as few batches as can be, all alike.
pub(super) fn next_batch(left: usize, max_batch: usize) -> usize {
    left.div_ceil(left.div_ceil(max_batch))
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    #[test]
    fn batches_are_few_and_even() {
        let sizes = |mut left: usize| {
            let next = || {
                let size = (left > 0).then(|| next_batch(left, 20))?;
                left -= size;
                Some(size)
            };
            std::iter::from_fn(next).collect::<Vec<_>>()
        };
        assert_eq!(sizes(1), [1]);
        assert_eq!(sizes(20), [20]);
        assert_eq!(sizes(21), [11, 10]);
        assert_eq!(sizes(61), [16, 15, 15, 15]);
    }

    #[test]
    fn lanes_close_down_to_one() {
        let lanes = Lanes::new(2);
        let enter = || lanes.enter().now_or_never();
        let (first, second) = (enter().unwrap(), enter().unwrap());
        assert!(lanes.close(first));
        assert!(enter().is_none());
        assert!(!lanes.close(second));
        assert!(enter().is_some());
    }
}
