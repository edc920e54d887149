//! The replicas of C1 that share one batch. DNS lists them, and a hash gives each its shards.

use std::net::SocketAddr;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use ppknn_daemon::{Daemon, lock};
use tokio::sync::{Semaphore, SemaphorePermit};

const LOOKUP_PATIENCE: Duration = Duration::from_secs(5);
/// The fault may have been C2's, so a replica gets another chance.
const PASSED_OVER_FOR: Duration = Duration::from_secs(60);

pub(super) struct Replicas {
    listed: Vec<Replica>,
    /// This process, for when no other is listed or left.
    here: Replica,
}

pub(super) struct Replica {
    /// `None` for this process.
    pub(super) address: Option<SocketAddr>,
    lanes: Semaphore,
    failed_at: Mutex<Option<Instant>>,
}

impl Replicas {
    /// A shard needs up to `memory` bytes.
    pub(super) async fn find(daemon: &Daemon, memory: usize) -> Self {
        // Replicas are alike, so each can run as many shards as this one.
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let lanes = cores.min(daemon.admission.at_once(memory));
        let replica = |address| Replica {
            address,
            lanes: Semaphore::new(lanes),
            failed_at: Mutex::default(),
        };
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
        let working = self.listed.iter().filter(|replica| replica.is_working());
        working.max_by_key(score).unwrap_or(&self.here)
    }
}

impl Replica {
    /// Gives its shards of this batch to the others, for a while.
    pub(super) fn pass_over(&self) {
        *lock(&self.failed_at) = Some(Instant::now());
    }

    fn is_working(&self) -> bool {
        lock(&self.failed_at).is_none_or(|at| at.elapsed() > PASSED_OVER_FOR)
    }
}
