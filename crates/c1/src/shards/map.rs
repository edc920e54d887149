//! Gets every shard's list, from whichever replica can make it.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use futures_util::stream::{FuturesUnordered, TryStreamExt};
use ppknn_daemon::lock;
use ppknn_wire::pb::c1_client::C1Client;
use ppknn_wire::{Cloud, Fault, FaultKind, Remote, pb};

use super::replicas::{Replica, Replicas};
use crate::C1;
use crate::cut::{Shard, step_memory};
use crate::job::Job;
use crate::progress::SEALING;
use crate::retries::Retries;

/// A replica that works says so twice a second.
const SILENCE: Duration = Duration::from_secs(10);
/// A replica is slow if it takes this many times as long for each row as the slowest that has
/// finished, and [`SILENCE`] more.
const SLOWNESS: f64 = 8.0;

struct Map<'a> {
    c1: &'a C1,
    job: &'a Job,
    common: &'a pb::ShardRequest,
    replicas: Replicas,
    /// Those of all shards.
    rows: usize,
    done: Mutex<Done>,
}

#[derive(Default)]
struct Done {
    rows: usize,
    seconds_per_row: Option<f64>,
    /// The sum over the shards.
    seconds: f64,
}

impl C1 {
    /// The lists in row order. Dropping this stops the work on every replica.
    pub(super) async fn map(
        &self,
        job: &Job,
        common: &pb::ShardRequest,
        shards: &[Shard],
        permits: &[pb::Permit],
    ) -> Result<Vec<pb::ShardList>, Fault> {
        let memory = step_memory(&job.header.shape, shards, job.batch.queries, job.batch.question);
        let replicas = Replicas::find(&self.daemon, memory).await;
        let rows = shards.iter().map(|shard| shard.rows).sum();
        let map = &Map { c1: self, job, common, replicas, rows, done: Mutex::default() };
        // In the order of their ends, so that one refusal stops the others at once.
        let lists = FuturesUnordered::new();
        for (shard, permit) in shards.iter().zip(permits) {
            lists.push(
                async move { map.list(shard, permit).await.map(|list| (shard.first_row, list)) },
            );
        }
        let lists: BTreeMap<_, _> = job.session.wait(lists.try_collect()).await??;
        let sealing_bytes =
            lists.values().fold(0, |sum: u64, list| sum.saturating_add(list.sealing_bytes));
        let sealing_seconds: f64 = lists.values().map(|list| list.sealing_seconds).sum();
        if sealing_seconds.is_normal() {
            job.tracker.set_sealing_apart(sealing_seconds / lock(&map.done).seconds, sealing_bytes);
        }
        Ok(lists.into_values().collect())
    }
}

impl Map<'_> {
    async fn list(&self, shard: &Shard, permit: &pb::Permit) -> Result<pb::ShardList, Fault> {
        let name = shard.name(&self.job.version.id);
        let (mut attempt, mut retries) = (0, Retries::default());
        loop {
            attempt += 1;
            let (replica, lane) = self.replicas.lane(&name).await;
            let (pieces, spans, permit) =
                (shard.pieces.clone(), shard.spans.clone(), Some(permit.clone()));
            let request =
                pb::ShardRequest { pieces, spans, permit, attempt, ..self.common.clone() };
            let started = Instant::now();
            match self.ask(replica, request, shard.rows).await {
                Ok(list) => {
                    self.finish(shard.rows, started, &list);
                    return Ok(list);
                }
                Err(fault) => {
                    let pause = retries.after(&fault)?;
                    if fault.kind != FaultKind::Busy {
                        tracing::warn!(shard = name, attempt, %fault, "asking for a shard again");
                        replica.pass_over();
                    }
                    drop(lane);
                    tokio::time::sleep(pause).await;
                }
            }
        }
    }

    async fn ask(
        &self,
        replica: &Replica,
        request: pb::ShardRequest,
        rows: usize,
    ) -> Result<pb::ShardList, Fault> {
        let hear = |stage, _| {
            if stage == SEALING {
                self.job.tracker.show_sealing();
            }
        };
        let Some(address) = replica.address else {
            return self.c1.list_shard(request, &hear).await;
        };
        let (remote, mut started) =
            (Remote { cloud: Cloud::C1, address: address.into() }, Instant::now());
        let connection = remote.connect(&self.c1.daemon.credentials()).await?;
        let mut peer = C1Client::new(connection.channel());
        let mut replies = connection.wait(SILENCE, peer.shard(request)).await?.into_inner();
        loop {
            let pb::ShardReply { list, sealing } =
                connection.receive(&mut replies, SILENCE).await?;
            if let Some(list) = list {
                return Ok(list);
            }
            if sealing {
                self.job.tracker.show_sealing();
                started = Instant::now();
            }
            let usual = lock(&self.done).seconds_per_row.map(|seconds| seconds * rows as f64);
            if usual.is_some_and(|usual| {
                started.elapsed() > SILENCE + Duration::from_secs_f64(SLOWNESS * usual)
            }) {
                return Err(Fault::unavailable(format!("{remote} is far slower than the others")));
            }
        }
    }

    fn finish(&self, rows: usize, started: Instant, list: &pb::ShardList) {
        let (mut done, seconds) = (lock(&self.done), started.elapsed().as_secs_f64());
        let pace = (seconds - list.sealing_seconds).max(0.0).min(seconds) / rows as f64;
        done.seconds += seconds;
        done.rows += rows;
        done.seconds_per_row = Some(done.seconds_per_row.map_or(pace, |slowest| slowest.max(pace)));
        self.job.session.include(list.cloud_bytes, list.rounds);
        self.job.tracker.advance("shards", done.rows as f64 / self.rows as f64);
    }
}
