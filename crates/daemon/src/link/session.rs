//! What the streams of one query share: their meter, their deadline and their end.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64};
use std::time::Duration;

use bytes::Bytes;
use ppknn_wire::liveness::Motion;
use ppknn_wire::{Cloud, Fault, pb};
use prost::Message;
use tokio::time::Instant;
use tokio_util::sync::{CancellationToken, DropGuard};
use tonic::Status;

use crate::Daemon;

/// gRPC puts a flag and a length before each message.
const GRPC_PREFIX: usize = 5;

/// One query's dealings with the other cloud.
#[derive(Clone)]
pub struct Session(Arc<Shared>);

struct Shared {
    daemon: Arc<Daemon>,
    deadline: Instant,
    ended: CancellationToken,
    bytes: AtomicU64,
    round: AtomicU32,
}

impl Session {
    /// Starts the query's clock.
    pub fn new(daemon: &Arc<Daemon>) -> Self {
        Self(Arc::new(Shared {
            daemon: daemon.clone(),
            deadline: Instant::now() + daemon.config.limits.query_secs.get(),
            ended: daemon.halt.child_token(),
            bytes: AtomicU64::new(0),
            round: AtomicU32::new(0),
        }))
    }

    /// Dropping this fails every later send and receive, which stops the work.
    pub fn guard(&self) -> DropGuard {
        self.0.ended.clone().drop_guard()
    }

    /// The bytes sent and received so far.
    pub fn bytes(&self) -> u64 {
        self.0.bytes.load(Relaxed)
    }

    /// The longest chain of messages, each sent after the one before it arrived, that has ended here.
    pub fn rounds(&self) -> u32 {
        self.0.round.load(Relaxed)
    }

    /// Counts a step that another session ran for this query, beside others like it.
    pub fn include(&self, bytes: u64, rounds: u32) {
        self.0.bytes.fetch_add(bytes, Relaxed);
        self.0.round.fetch_max(rounds, Relaxed);
    }

    /// Waits for `work`, unless the session ends first.
    pub async fn wait<T>(&self, work: impl Future<Output = T>) -> Result<T, Fault> {
        let (cloud, deadline) = (self.0.daemon.cloud, self.0.deadline);
        let timed = async { tokio::time::timeout_at(deadline, work).await };
        match self.0.ended.run_until_cancelled(timed).await {
            None => Err(Fault::unavailable(format!("{cloud} stopped the query; try again"))),
            Some(Ok(value)) if Instant::now() < deadline => Ok(value),
            Some(_) => Err(Fault::invalid(format!(
                "the query ran longer than {cloud} allows; ask its operator to raise query_secs"
            ))),
        }
    }

    /// The same, unless a connection first stands still for `patience`.
    pub(super) async fn wait_on<T>(
        &self,
        motion: &Motion,
        patience: Duration,
        work: impl Future<Output = T>,
    ) -> Result<T, Fault> {
        let stalled = || format!("{} stalled in mid-query; try again", self.peer());
        let outcome = self.wait(motion.unless_still(patience, work)).await?;
        outcome.ok_or_else(|| Fault::unavailable(stalled()))
    }

    /// The other cloud has failed a check.
    pub(super) fn suspect(&self, reason: &str) {
        let (daemon, peer) = (&self.0.daemon, self.peer());
        daemon.metrics.failed_checks.inc();
        let pause_secs = daemon.suspicion.raise().as_secs();
        tracing::error!(target: "audit", action = "check", outcome = "cheating", %peer, reason, pause_secs);
    }

    pub(super) fn draining(&self) -> &CancellationToken {
        &self.0.daemon.draining
    }

    pub(super) fn stall(&self) -> Duration {
        self.0.daemon.config.limits.stall_secs.get()
    }

    pub(super) fn stamp(&self, data: Bytes, more: bool) -> pb::Frame {
        let frame = pb::Frame { data, round: self.rounds().saturating_add(1), more };
        self.count(&frame);
        frame
    }

    pub(super) fn note_received(&self, frame: &pb::Frame) {
        self.0.round.fetch_max(frame.round, Relaxed);
        self.count(frame);
    }

    pub(super) fn fault(&self, status: &Status) -> Fault {
        Fault::from_status(status, &self.peer().to_string())
    }

    pub(super) fn hung_up(&self) -> Fault {
        Fault::unavailable(format!("{} hung up in mid-query; try again", self.peer()))
    }

    fn count(&self, frame: &pb::Frame) {
        let bytes = (GRPC_PREFIX + frame.encoded_len()) as u64;
        self.0.bytes.fetch_add(bytes, Relaxed);
        self.0.daemon.metrics.cloud_bytes.inc_by(bytes);
    }

    fn peer(&self) -> Cloud {
        match self.0.daemon.cloud {
            Cloud::C1 => Cloud::C2,
            Cloud::C2 => Cloud::C1,
        }
    }
}
