//! One shard's list, made with any replica of C2 over one of this process's links.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use ppknn_daemon::Call;
use ppknn_daemon::audience;
use ppknn_daemon::link::Session;
use ppknn_protocol::Shape;
use ppknn_protocol::shares::{Input, Queries, Scan};
use ppknn_wire::ticket::{self, PassTerms};
use ppknn_wire::{Fault, names, pb};

use crate::C1;
use crate::cut::Shard;
use crate::outbox::{Outbox, with_heartbeat};
use crate::progress::{Report, SEALING, Tracker};
use crate::step::Step;

impl C1 {
    /// Serves another replica, or this one through its listed address.
    pub(crate) async fn shard(
        &self,
        call: &Call<audience::C1>,
        request: pb::ShardRequest,
        outbox: &Outbox<pb::ShardReply>,
    ) -> Result<pb::ShardReply, Fault> {
        call.about_batch(&PassTerms::of(request.pass.as_ref())?.claims.batch)?;
        let permit = pb::required(request.permit.as_ref(), "permit")?;
        call.note(format!(
            "first_row={} rows={} attempt={}",
            permit.first_row, permit.rows, request.attempt
        ));
        let is_sealing = AtomicBool::new(false);
        let hear = |stage, _| is_sealing.store(stage == SEALING, Relaxed);
        let sign = || pb::ShardReply { list: None, sealing: is_sealing.load(Relaxed) };
        let list = with_heartbeat(outbox, sign, self.list_shard(request, &hear)).await?;
        Ok(pb::ShardReply { list: Some(list), sealing: false })
    }

    /// C2 checks the pass and the permit.
    pub(super) async fn list_shard(
        &self,
        request: pb::ShardRequest,
        report: Report<'_>,
    ) -> Result<pb::ShardList, Fault> {
        let batch = PassTerms::of(request.pass.as_ref())?.claims.batch;
        let (dataset, version) = (&batch.dataset, &batch.version);
        let session = &Session::new(&self.daemon);
        let (_stop_when_dropped, tracker) = (session.guard(), Tracker::new(session));
        let header = self.unless_replaced(dataset, version, self.tables.header(version)).await?;
        let shard = requested_shard(&batch.table(), &header.shape, &request)?;
        let queries =
            Queries::from_encrypted(&header.shape, batch.queries, &request.encrypted_queries)?;
        let pb::ShardRequest { pass, permit, attempt, codes_seed, .. } = request;
        let step = Step {
            table: batch.table(),
            header: &header,
            shard: &shard,
            input: Input::Shard(queries),
            question: batch.question,
            opening: pb::Opening { pass, permit, attempt, codes_seed, ..Default::default() },
            lists: Vec::new(),
            session,
            report: &|stage, done| {
                tracker.advance(stage, done);
                report(stage, done);
            },
        };
        let (own, sealed) = self.run_step(step).await?;
        let sealing =
            tracker.stages().into_iter().find(|stage| stage.name == SEALING).unwrap_or_default();
        let (first_row, rows) = (shard.first_row, shard.rows as u64);
        Ok(pb::ShardList {
            c1_share: std::mem::take(&mut ticket::share_to_bytes(&own)),
            c2_share: Some(pb::SealedList { first_row, rows, attempt, sealed }),
            cloud_bytes: session.bytes(),
            rounds: session.rounds(),
            sealing_bytes: sealing.cloud_bytes,
            sealing_seconds: sealing.seconds,
        })
    }
}

fn requested_shard(
    table: &pb::VersionRef,
    shape: &Shape,
    request: &pb::ShardRequest,
) -> Result<Shard, Fault> {
    let (mut rows, mut dead, mut segments) = (0, 0, 0);
    for piece in &request.pieces {
        let part = pb::required(piece.part.as_ref(), "part")?;
        names::check_version(&pb::VersionRef {
            dataset: table.dataset.clone(),
            version: part.id.clone(),
        })?;
        (rows, dead) = (rows + part.rows() as usize, dead + part.dead.len());
        segments += part.segment_rows.len();
    }
    // A replica of an earlier release names no spans.
    let spans = if request.spans.is_empty() { vec![1; segments] } else { request.spans.clone() };
    let first_row = pb::required(request.permit.as_ref(), "permit")?.first_row;
    let shard =
        Shard { first_row, rows, dead, pieces: request.pieces.clone(), spans, is_indexed: false };
    let scan = ppknn_wire::scan::scan((&table.version, shape), shard.parts())?;
    Ok(Shard { is_indexed: matches!(scan, Scan::Groups(_)), ..shard })
}
