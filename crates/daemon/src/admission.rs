//! The bounded queue and the memory budget in front of every query.

use std::sync::Arc;
use std::time::Duration;

use ppknn_protocol::shares::LINK_MEMORY;
use ppknn_wire::config::Limits;
use ppknn_wire::{Cloud, Fault};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

/// Decides which queries run now, which wait, and which hear "busy".
pub struct Admission {
    cloud: Cloud,
    patience: Duration,
    /// For the running and the waiting together.
    places: Stock,
    running: Stock,
    mebibytes: Stock,
}

/// The right to run one batch. The work holds it until its memory is free.
pub struct Turn {
    _permits: [OwnedSemaphorePermit; 3],
}

struct Stock {
    size: usize,
    free: Arc<Semaphore>,
}

impl Stock {
    fn new(size: usize) -> Self {
        Self { size, free: Arc::new(Semaphore::new(size)) }
    }

    fn taken(&self) -> usize {
        self.size - self.free.available_permits()
    }
}

impl Admission {
    pub(crate) fn new(cloud: Cloud, limits: &Limits) -> Self {
        let running = limits.running_queries.get() as usize;
        Self {
            cloud,
            // C1 must hear C2's "busy" before it takes the silence for a stall.
            patience: limits.stall_secs.get() / 2,
            places: Stock::new(running + limits.waiting_queries as usize),
            running: Stock::new(running),
            mebibytes: Stock::new(limits.query_memory_mib.get() as usize),
        }
    }

    /// Whether a batch that needs `bytes` can ever run.
    pub fn fits(&self, bytes: usize) -> bool {
        bytes.div_ceil(1 << 20) <= self.mebibytes.size
    }

    /// Refuses a batch that can never run.
    pub fn check_fits(&self, bytes: usize) -> Result<(), Fault> {
        if self.fits(bytes) {
            return Ok(());
        }
        Err(Fault::invalid(format!(
            "this query needs {} MiB, but {} allows {}; ask its operator to raise query_memory_mib",
            bytes.div_ceil(1 << 20),
            self.cloud,
            self.mebibytes.size
        )))
    }

    /// How many steps that need `bytes` and a link each can run at once.
    pub fn at_once(&self, bytes: usize) -> usize {
        let each = bytes.saturating_add(LINK_MEMORY).div_ceil(1 << 20);
        (self.mebibytes.size / each).clamp(1, self.running.size)
    }

    /// Waits for the turn of a batch that needs `bytes`.
    pub async fn admit(&self, bytes: usize) -> Result<Turn, Fault> {
        self.check_fits(bytes)?;
        let (cloud, need) = (self.cloud, bytes.div_ceil(1 << 20));
        let queue = async {
            let place = self.places.free.clone().try_acquire_owned().ok()?;
            let slot = self.running.free.clone().acquire_owned().await.ok()?;
            let memory = self.mebibytes.free.clone().acquire_many_owned(need as u32).await.ok()?;
            Some(Turn { _permits: [place, slot, memory] })
        };
        let turn = tokio::time::timeout(self.patience, queue).await.ok().flatten();
        turn.ok_or_else(|| Fault::busy(format!("{cloud} is busy with other queries; try again")))
    }

    /// The same for a step on a link, whose memory counts as far as the budget has room for it.
    pub async fn admit_with_link(&self, bytes: usize) -> Result<Turn, Fault> {
        let with_link = bytes.saturating_add(LINK_MEMORY);
        self.admit(with_link.min(self.mebibytes.size << 20).max(bytes)).await
    }

    pub(crate) fn running(&self) -> usize {
        self.running.taken()
    }

    pub(crate) fn waiting(&self) -> usize {
        self.places.taken().saturating_sub(self.running())
    }
}

#[cfg(test)]
mod tests {
    use std::pin::pin;

    use futures_util::FutureExt;
    use ppknn_wire::FaultKind;

    use super::*;

    #[tokio::test]
    async fn a_batch_waits_for_memory_and_the_queue_is_bounded() {
        let limits = Limits {
            running_queries: 2.try_into().unwrap(),
            waiting_queries: 0,
            query_memory_mib: 10.try_into().unwrap(),
            ..Limits::default()
        };
        let admission = Admission::new(Cloud::C1, &limits);
        assert_eq!(admission.admit(11 << 20).await.err().unwrap().kind, FaultKind::Invalid);

        let first = admission.admit(6 << 20).await.unwrap();
        let mut second = pin!(admission.admit(6 << 20));
        assert!(second.as_mut().now_or_never().is_none());
        assert_eq!(admission.admit(1).await.err().unwrap().kind, FaultKind::Busy);
        drop(first);
        assert!(second.await.is_ok());
    }
}
