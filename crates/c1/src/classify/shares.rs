//! C1's side of a batch under the `shares` protocol.

use ppknn_protocol::shares::{self, Party, Queries};
use ppknn_protocol::{Format, Question, Shape};
use ppknn_wire::pb::manifest::Version;
use ppknn_wire::ticket::Claims;
use ppknn_wire::{Fault, pb};
use prost::Message;

use crate::C1;
use crate::job::{Job, Shares};
use crate::shards::cut::{MAX_PIECES, Shard, cut, step_memory};

impl C1 {
    /// The most queries in a batch: the protocol's choice, or fewer if memory is short.
    pub(crate) fn max_batch(&self, shape: &Shape, version: &Version) -> usize {
        let shards = self.shards(shape, version);
        let fits = |&queries: &usize| {
            self.daemon.admission.fits(step_memory(shape, &shards, queries, Question::MAX_LISTED))
        };
        let all = crate::manifest::rows(version) as usize;
        (1..=shares::batch_size(shape, all)).rev().find(fits).unwrap_or(1)
    }

    pub(super) async fn run_shares(&self, job: &Job) -> Result<Shares, Fault> {
        let Job { batch, version, header, rows, .. } = job;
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
        let memory = shares::memory_for(shape, *rows, batch.queries);
        let turn = self.daemon.admission.admit_with_link(memory).await?;

        job.tracker.advance("loading", 0.0);
        let loaded = self.tables.shares(&version.id, header, &shards[0].pieces);
        let loaded = self.unless_replaced(&batch.dataset, &version.id, loaded).await?;

        job.tracker.advance("computing", 0.0);
        let messages =
            vec![pb::Opening { parts: loaded.parts.clone(), ..job.opening() }.encode_to_vec()];
        self.compute(&job.session, shape, messages, job.answer_words(), move |link, channel| {
            let _turn = turn;
            shares::classify_on(link, Party::C1, channel, &loaded.table, &queries, question)
        })
        .await
    }

    /// The cut for this batch, if the batch can run at all.
    fn shards_for(&self, job: &Job) -> Result<Vec<Shard>, Fault> {
        let Job { batch, version, header, rows, .. } = job;
        let (shape, k, admission) = (&header.shape, batch.question.k, &self.daemon.admission);
        if batch.queries > shares::batch_size(shape, *rows) {
            // Bob's batches were the right size until rows were appended.
            return Err(Fault::old_version(&batch.dataset));
        }
        let shards = self.shards(shape, version);
        if shards.len() == 1 || k <= Question::MAX_LISTED {
            admission.check_fits(step_memory(shape, &shards, batch.queries, k))?;
            return Ok(shards);
        }
        let fits = *rows <= Shape::MAX_ROWS && version.parts.len() <= 2 * MAX_PIECES;
        if fits && admission.fits(shares::memory_for(shape, *rows, batch.queries)) {
            return Ok(vec![Shard::whole(version)]);
        }
        Err(Fault::invalid(format!(
            "with a k above {0} a table cannot be cut into shards, and dataset \"{1}\" is too \
             large for C1's query_memory_mib in one piece; lower -k to {0}",
            Question::MAX_LISTED,
            batch.dataset
        )))
    }

    fn shards(&self, shape: &Shape, version: &Version) -> Vec<Shard> {
        match shape.format() {
            Format::One => vec![Shard::whole(version)],
            Format::Two => cut(version, shape, &self.daemon.config.limits),
        }
    }
}
