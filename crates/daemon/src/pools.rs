//! The paper's offline phase: randomness made while no query runs.

use std::sync::{Arc, Weak};
use std::time::Duration;

use ppknn_protocol::paillier::Pool;
use ppknn_wire::Fault;

use crate::{Cache, Daemon, compute};

/// How many keys have a pool at once.
const KEYS: usize = 4;
const REST: Duration = Duration::from_millis(200);

/// A pool for each key that the `paillier` protocol has used lately.
pub struct Pools {
    bytes_each: usize,
    pub(crate) cache: Cache<Pool>,
}

impl Pools {
    pub(crate) fn new(bytes_each: usize) -> Self {
        Self { bytes_each, cache: Cache::new(KEYS) }
    }

    /// The version's pool. `make` gets the capacity in bytes.
    pub async fn get(
        &self,
        version: &str,
        make: impl FnOnce(usize) -> Pool + Send + 'static,
    ) -> Result<Arc<Pool>, Fault> {
        let bytes = self.bytes_each;
        self.cache.get(version, 1, compute(move || Ok(make(bytes)))).await
    }

    /// Drops a version's pool.
    pub fn forget(&self, version: &str) {
        self.cache.forget(version);
    }

    pub(crate) fn pieces(&self) -> usize {
        self.cache.values().iter().map(|pool| pool.len()).sum()
    }
}

/// Fills the pools until the daemon is gone. It needs a thread of its own.
pub(crate) fn fill_while_idle(daemon: &Weak<Daemon>) {
    // Linux alone gives each thread its own priority.
    #[cfg(target_os = "linux")]
    let _ = rustix::process::setpriority_process(None, 19);
    while let Some(daemon) = daemon.upgrade() {
        let idle = daemon.admission.running() == 0;
        if !(idle && daemon.pools.cache.values().iter().any(|pool| pool.refill())) {
            drop(daemon);
            std::thread::sleep(REST);
        }
    }
}
