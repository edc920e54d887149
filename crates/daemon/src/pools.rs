//! The paper's offline phase: randomness made while no query runs.

use std::sync::Arc;

use ppknn_protocol::paillier::Pool;
use ppknn_wire::Fault;

use crate::{Cache, compute};

/// How many keys have a pool at once.
const KEYS: usize = 4;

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
