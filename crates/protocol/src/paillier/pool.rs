//! The paper's offline phase: randomness made while a cloud is idle.

use std::sync::{Mutex, MutexGuard, PoisonError};

use ppknn_crypto::paillier::{Ciphertext, Noise, NoiseSource, PublicKey, SecretKey};
use rug::Integer;

use super::parallel::{LANES, in_parallel};

/// A bounded stock of encryptions of zero under one key. Each is used once, and an empty pool makes
/// more on demand.
pub struct Pool {
    key: PublicKey,
    source: NoiseSource,
    capacity: usize,
    stock: Mutex<Noise>,
}

impl Pool {
    /// An empty pool for C1, whose noise hides even from the key's holder.
    pub fn for_c1(key: PublicKey, capacity_bytes: usize) -> Self {
        Self::new(NoiseSource::uniform(&key), key, capacity_bytes)
    }

    /// An empty pool for C2, which knows the factors and so fills it faster.
    pub fn for_c2(key: &SecretKey, capacity_bytes: usize) -> Self {
        Self::new(NoiseSource::with_factors(key), key.public().clone(), capacity_bytes)
    }

    fn new(source: NoiseSource, key: PublicKey, capacity_bytes: usize) -> Self {
        let capacity = capacity_bytes / ciphertext_memory(&key);
        Self { key, source, capacity, stock: Mutex::default() }
    }

    /// Adds one small batch, on the calling thread. Returns false, and adds none, when full.
    pub fn refill(&self) -> bool {
        let wanted = LANES.min(self.capacity - self.len());
        if wanted == 0 {
            return false;
        }
        let mut fresh = self.source.draw(wanted);
        let mut stock = self.stock();
        // Another thread may have filled the pool meanwhile.
        let room = self.capacity - stock.count();
        stock.append(fresh.take(room));
        true
    }

    /// The number of pieces in stock.
    pub fn len(&self) -> usize {
        self.stock().count()
    }

    /// Whether nothing is in stock.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub(super) fn key(&self) -> &PublicKey {
        &self.key
    }

    /// Encrypts each value with a piece of its own.
    pub(super) fn encrypt(&self, values: &[Integer]) -> Vec<Ciphertext> {
        in_parallel(values.len(), |part| {
            let mut noise = self.stock().take(part.len());
            noise.append(self.source.draw(part.len() - noise.count()));
            self.key.encrypt_with(&values[part], noise)
        })
    }

    fn stock(&self) -> MutexGuard<'_, Noise> {
        self.stock.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A ciphertext with its handle and the allocator's overhead.
pub(super) fn ciphertext_memory(key: &PublicKey) -> usize {
    key.ciphertext_len() + 3 * size_of::<Ciphertext>()
}
