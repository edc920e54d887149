//! What a daemon keeps between queries. Values are dropped at once, since some are secrets.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use ppknn_wire::Fault;
use tokio::sync::OnceCell;

use crate::lock;

const IDLE_LIFE: Duration = Duration::from_secs(15 * 60);

/// Values by dataset version, up to a total weight. The least recently used goes first.
pub struct Cache<V> {
    capacity: usize,
    entries: Mutex<HashMap<String, Entry<V>>>,
}

struct Entry<V> {
    value: Arc<OnceCell<Arc<V>>>,
    weight: usize,
    used: Instant,
}

impl<V> Cache<V> {
    /// An empty cache.
    pub fn new(capacity: usize) -> Self {
        Self { capacity, entries: Mutex::default() }
    }

    /// The value for `key`, which starts with a version's id. Concurrent callers share one `load`.
    pub async fn get(
        &self,
        key: &str,
        weight: usize,
        load: impl Future<Output = Result<V, Fault>>,
    ) -> Result<Arc<V>, Fault> {
        let cell = self.cell(key, weight);
        cell.get_or_try_init(|| async { load.await.map(Arc::new) }).await.cloned()
    }

    /// Keeps a value, in place of any that has its key.
    pub fn put(&self, key: &str, weight: usize, value: Arc<V>) {
        self.remove(key);
        // Only a load that started just now can have been first, and it is no staler.
        let _ = self.cell(key, weight).set(value);
    }

    /// The value for `key`, if it is there now.
    pub fn peek(&self, key: &str) -> Option<Arc<V>> {
        let mut entries = lock(&self.entries);
        let entry = entries.get_mut(key)?;
        entry.used = Instant::now();
        entry.value.get().cloned()
    }

    /// Drops one value.
    pub fn remove(&self, key: &str) {
        lock(&self.entries).remove(key);
    }

    /// Drops all that belongs to a version.
    pub fn forget(&self, version: &str) {
        lock(&self.entries).retain(|key, _| !key.starts_with(version));
    }

    /// Drops what nobody has used for a while, such as a version that another replica deleted.
    pub fn forget_idle(&self) {
        lock(&self.entries).retain(|_, entry| entry.used.elapsed() < IDLE_LIFE);
    }

    /// The weight of all that it keeps.
    pub fn weight(&self) -> usize {
        lock(&self.entries).values().map(|entry| entry.weight).sum()
    }

    pub(crate) fn values(&self) -> Vec<Arc<V>> {
        lock(&self.entries).values().filter_map(|entry| entry.value.get().cloned()).collect()
    }

    fn cell(&self, key: &str, weight: usize) -> Arc<OnceCell<Arc<V>>> {
        let mut entries = lock(&self.entries);
        if let Some(entry) = entries.get_mut(key) {
            entry.used = Instant::now();
            return entry.value.clone();
        }
        let value = Arc::new(OnceCell::new());
        let Some(room) = self.capacity.checked_sub(weight) else { return value };
        while entries.values().map(|entry| entry.weight).sum::<usize>() > room {
            let oldest = entries.values().map(|entry| entry.used).min();
            entries.retain(|_, entry| Some(entry.used) != oldest);
        }
        entries.insert(key.into(), Entry { value: value.clone(), weight, used: Instant::now() });
        value
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn keeps_the_recently_used_within_its_capacity() {
        let cache = Cache::new(10);
        let get = async |key, weight, fresh: u8| {
            *cache.get(key, weight, async { Ok(fresh) }).await.unwrap()
        };
        assert_eq!([get("a", 4, 1).await, get("b", 4, 2).await, get("a", 4, 0).await], [1, 2, 1]);
        assert_eq!([get("c", 4, 3).await, get("a", 4, 0).await, get("b", 4, 4).await], [3, 1, 4]);
        assert_eq!([get("huge", 11, 5).await, get("huge", 11, 6).await], [5, 6]);
        cache.forget("a");
        assert_eq!([get("b", 4, 0).await, get("a", 4, 7).await], [4, 7]);
    }
}
