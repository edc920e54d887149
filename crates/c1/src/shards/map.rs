//! Gets every shard's list, from whichever replica can make it.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use futures_util::stream::{FuturesUnordered, TryStreamExt};
use ppknn_daemon::lock;
use ppknn_wire::pb::c1_client::C1Client;
use ppknn_wire::{Cloud, Fault, FaultKind, Remote, pb};

use super::cut::{Shard, step_memory};
use super::replicas::{Replica, Replicas};
use super::retries::Retries;
use crate::C1;
use crate::job::Job;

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
    done: Mutex<Done>,
}

#[derive(Default)]
struct Done {
    rows: usize,
    seconds_per_row: Option<f64>,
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
        let memory =
            step_memory(&job.header.shape, shards, job.batch.queries, job.batch.question.k);
        let replicas = Replicas::find(&self.daemon, memory).await;
        let map = &Map { c1: self, job, common, replicas, done: Mutex::default() };
        // In the order of their ends, so that one refusal stops the others at once.
        let lists = FuturesUnordered::new();
        for (shard, permit) in shards.iter().zip(permits) {
            lists.push(
                async move { map.list(shard, permit).await.map(|list| (shard.first_row, list)) },
            );
        }
        let lists: BTreeMap<_, _> = job.session.wait(lists.try_collect()).await??;
        Ok(lists.into_values().collect())
    }
}

impl Map<'_> {
    async fn list(&self, shard: &Shard, permit: &pb::Permit) -> Result<pb::ShardList, Fault> {
        let name = format!("{}/{}", self.job.version.id, shard.first_row);
        let (mut attempt, mut retries) = (0, Retries::default());
        loop {
            attempt += 1;
            let (replica, lane) = self.replicas.lane(&name).await;
            let (pieces, permit) = (shard.pieces.clone(), Some(permit.clone()));
            let request = pb::ShardRequest { pieces, permit, attempt, ..self.common.clone() };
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
        let Some(address) = replica.address else { return self.c1.list_shard(request).await };
        let (remote, started) =
            (Remote { cloud: Cloud::C1, address: address.into() }, Instant::now());
        let connection = remote.connect(&self.c1.daemon.credentials()).await?;
        let mut peer = C1Client::new(connection.channel());
        let mut replies = connection.wait(SILENCE, peer.shard(request)).await?.into_inner();
        loop {
            if let Some(list) = connection.receive(&mut replies, SILENCE).await?.list {
                return Ok(list);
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
        let (mut done, pace) = (lock(&self.done), started.elapsed().as_secs_f64() / rows as f64);
        done.rows += rows;
        done.seconds_per_row = Some(done.seconds_per_row.map_or(pace, |slowest| slowest.max(pace)));
        self.job.session.include(list.cloud_bytes, list.rounds);
        self.job.tracker.advance("shards", done.rows as f64 / self.job.rows as f64);
    }
}
