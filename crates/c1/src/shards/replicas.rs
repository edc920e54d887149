//! The replicas of C1 that share one batch. DNS lists them, and a hash gives each its shards.

use std::net::SocketAddr;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use ppknn_daemon::Daemon;
use tokio::sync::{Semaphore, SemaphorePermit};

const LOOKUP_PATIENCE: Duration = Duration::from_secs(5);

pub(super) struct Replicas {
    listed: Vec<Replica>,
    /// This process, for when no other is listed or left.
    here: Replica,
}

pub(super) struct Replica {
    /// `None` for this process.
    pub(super) address: Option<SocketAddr>,
    lanes: Semaphore,
    has_failed: AtomicBool,
}

impl Replicas {
    pub(super) async fn find(daemon: &Daemon) -> Self {
        // Replicas are alike, so each can run as many shards as this one.
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let lanes = cores.min(daemon.config.limits.running_queries.get() as usize);
        let replica =
            |address| Replica { address, lanes: Semaphore::new(lanes), has_failed: false.into() };
        let mut addresses = Vec::new();
        if let Some(name) = &daemon.config.replicas {
            let lookup =
                tokio::time::timeout(LOOKUP_PATIENCE, tokio::net::lookup_host(name.as_str()));
            match lookup.await.unwrap_or_else(|late| Err(late.into())) {
                Ok(found) => addresses.extend(found),
                Err(why) => tracing::warn!(%name, %why, "no replicas found; working alone"),
            }
        }
        addresses.sort_unstable();
        addresses.dedup();
        Self { listed: addresses.into_iter().map(Some).map(replica).collect(), here: replica(None) }
    }

    /// Waits for a lane of the replica that the shard `name` goes to.
    pub(super) async fn lane(&self, name: &str) -> (&Replica, SemaphorePermit<'_>) {
        loop {
            let replica = self.for_shard(name);
            let lane = replica.lanes.acquire().await.expect("the semaphore is never closed");
            if replica.address == self.for_shard(name).address {
                return (replica, lane);
            }
        }
    }

    /// Rendezvous hashing: a shard moves only if its own replica goes, or a new one claims it.
    fn for_shard(&self, name: &str) -> &Replica {
        let score = |replica: &&Replica| {
            *blake3::hash(format!("{name}/{:?}", replica.address).as_bytes()).as_bytes()
        };
        let working = self.listed.iter().filter(|replica| !replica.has_failed.load(Relaxed));
        working.max_by_key(score).unwrap_or(&self.here)
    }
}

impl Replica {
    /// Gives its shards to the others, for the rest of this batch.
    pub(super) fn give_up(&self) {
        self.has_failed.store(true, Relaxed);
    }
}
