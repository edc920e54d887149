//! C1's side of a batch under the `shares` protocol.

use ppknn_protocol::shares::{self, Party, Queries};
use ppknn_protocol::{Format, Question, Shape};
use ppknn_wire::pb::manifest::Version;
use ppknn_wire::{Fault, pb};
use prost::Message;

use crate::C1;
use crate::job::{Job, Shares};
use crate::shards::cut::{MAX_PIECES, Shard, cut};

impl C1 {
    /// The most queries in a batch: the protocol's choice, or fewer if memory is short.
    pub(crate) fn max_batch(&self, shape: &Shape, version: &Version) -> usize {
        let largest = self.shards(shape, version).iter().map(|shard| shard.rows).max().unwrap_or(0);
        let fits = |&queries: &usize| {
            self.daemon.admission.fits(shares::memory_for(shape, largest, queries))
        };
        let all = crate::manifest::rows(version) as usize;
        (1..=shares::batch_size(shape, all)).rev().find(fits).unwrap_or(1)
    }

    pub(super) async fn run_shares(&self, job: &Job) -> Result<Shares, Fault> {
        let Job { batch, version, header, rows, .. } = job;
        let (shape, question) = (&header.shape, batch.question);
        if batch.queries > shares::batch_size(shape, *rows) {
            // Bob's batches were the right size until rows were appended.
            return Err(Fault::old_version(&batch.dataset));
        }
        let queries = Queries::from_encrypted(shape, batch.queries, &job.encrypted_queries)?;
        let (shards, memory) =
            (self.shards(shape, version), shares::memory_for(shape, *rows, batch.queries));
        if shards.len() > 1 && question.k <= Question::MAX_LISTED {
            return self.run_split(job, shards).await;
        }
        let fits = *rows <= Shape::MAX_ROWS && version.parts.len() <= 2 * MAX_PIECES;
        if shards.len() > 1 && !(fits && self.daemon.admission.fits(memory)) {
            return Err(Fault::invalid(format!(
                "with a k above {0} a table cannot be cut into shards, and dataset \"{1}\" is too \
                 large for C1's query_memory_mib in one piece; lower -k to {0}",
                Question::MAX_LISTED,
                batch.dataset
            )));
        }
        let turn = self.daemon.admission.admit_with_link(memory).await?;

        job.tracker.advance("loading", 0.0);
        let whole = Shard::whole(version);
        let loaded = self.tables.shares(&version.id, header, &whole.pieces);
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

    fn shards(&self, shape: &Shape, version: &Version) -> Vec<Shard> {
        match shape.format() {
            Format::One => vec![Shard::whole(version)],
            Format::Two => cut(version, shape, &self.daemon.config.limits),
        }
    }
}
