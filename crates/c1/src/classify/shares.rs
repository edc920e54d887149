//! C1's side of a batch under the `shares` protocol.

use ppknn_protocol::shares::{Input, Queries, Scan};
use ppknn_protocol::{Ask, Question, Shape};
use ppknn_wire::Fault;
use ppknn_wire::pb::manifest::Version;
use ppknn_wire::ticket::Claims;
use ppknn_wire::{Setting, message};

use crate::C1;
use crate::cut::{self, MAX_PIECES, Shard, ranked_rows, step_memory};
use crate::job::{Job, Shares};
use crate::limits::{batch_size, memory_for};
use crate::step::Step;

impl C1 {
    /// The most queries in a batch: the protocol's choice, or fewer if memory is short.
    pub(crate) fn max_batch(&self, shape: &Shape, version: &Version) -> usize {
        let shards = cut::shards(version, shape, &self.daemon.config.limits);
        let longest = Question { k: Question::MAX_LISTED, ask: Ask::Columns };
        let fits = |&queries: &usize| {
            self.daemon.admission.fits(step_memory(shape, &shards, queries, longest))
        };
        (1..=batch_size(shape, ranked_rows(shape, &shards))).rev().find(fits).unwrap_or(1)
    }

    pub(super) async fn run_shares(&self, job: &Job) -> Result<Shares, Fault> {
        let Job { batch, header, .. } = job;
        let (shape, question) = (&header.shape, batch.question);
        let shards = match self.shards_for(job) {
            Ok(shards) => shards,
            Err(fault) => {
                // C2 has not seen the ticket yet, and the fault describes the table.
                self.c2.check_grant(&batch.dataset, &Claims::of(&job.ticket)?.analyst).await?;
                return Err(fault);
            }
        };
        let queries = Queries::from_encrypted(shape, batch.queries, &job.encrypted_queries)?;
        if shards.len() > 1 {
            return self.run_split(job, shards).await;
        }
        self.run_step(Step {
            table: batch.table(),
            header,
            shard: &shards[0],
            input: Input::Whole(queries),
            question,
            opening: job.opening(),
            lists: Vec::new(),
            session: &job.session,
            report: &|stage, done| job.tracker.advance(stage, done),
        })
        .await
    }

    /// The cut for this batch, if the batch can run at all.
    fn shards_for(&self, job: &Job) -> Result<Vec<Shard>, Fault> {
        let Job { batch, version, header, rows, .. } = job;
        let (shape, k, admission) = (&header.shape, batch.question.k, &self.daemon.admission);
        let shards = cut::shards(version, shape, &self.daemon.config.limits);
        if batch.queries > batch_size(shape, ranked_rows(shape, &shards)) {
            // Bob's batches were the right size until rows were appended.
            return Err(Fault::old_version(&batch.dataset));
        }
        if shards.len() == 1 || k <= Question::MAX_LISTED {
            admission.check_fits(step_memory(shape, &shards, batch.queries, batch.question))?;
            return Ok(shards);
        }
        let fits = *rows <= Shape::MAX_ROWS && version.parts.len() <= 2 * MAX_PIECES;
        if fits && admission.fits(memory_for(shape, Scan::Rows(*rows), batch.queries)) {
            return Ok(vec![cut::whole(version, shape, &self.daemon.config.limits)]);
        }
        let most = Question::MAX_LISTED;
        let cause = format!(
            "with a k above {most} a table cannot be cut into shards, and dataset \"{}\" is too \
             large for C1's query_memory_mib in one piece",
            batch.dataset
        );
        Err(Fault::invalid(message![cause].mend(message![
            "lower ",
            Setting::K,
            format!(" to {most}")
        ])))
    }
}
