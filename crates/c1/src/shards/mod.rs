//! A batch on a large table: a list of the k nearest from each shard, and then one merge.
//!
//! No process keeps state between the steps, so a step that fails is simply asked again.

mod map;
mod replicas;
mod worker;

use ppknn_protocol::shares::{self, Input};
use ppknn_wire::{Fault, pb, ticket};
use prost::Message;

use crate::C1;
use crate::cut::Shard;
use crate::job::{Job, Shares};
use crate::retries::Retries;
use crate::step::Step;

impl C1 {
    pub(crate) async fn run_split(&self, job: &Job, shards: Vec<Shard>) -> Result<Shares, Fault> {
        let request = pb::RedeemRequest {
            ticket: Some(job.ticket.clone()),
            shape: Some((&job.header.shape).into()),
            shards: shards.iter().map(Shard::outline).collect(),
        };
        let pb::Redeemed { pass, permits } = self.c2.redeem(request).await?;
        if permits.len() != shards.len() {
            return Err(Fault::invalid("malformed message: a permit is missing"));
        }

        job.tracker.advance("shards", 0.0);
        let codes_seed = job.version.parts.first().map(|part| part.encrypted_seed.clone());
        let common = pb::ShardRequest {
            pass,
            codes_seed: codes_seed.unwrap_or_default(),
            encrypted_queries: job.encrypted_queries.clone(),
            ..Default::default()
        };
        let lists = self.map(job, &common, &shards, &permits).await?;

        job.tracker.advance("merging", 1.0);
        let merged = async {
            let mut retries = Retries::default();
            loop {
                match self.merge(job, &common, &lists).await {
                    Ok(shares) => return Ok(shares),
                    Err(fault) => tokio::time::sleep(retries.after(&fault)?).await,
                }
            }
        };
        job.session.wait(merged).await?
    }

    async fn merge(
        &self,
        job: &Job,
        common: &pb::ShardRequest,
        lists: &[pb::ShardList],
    ) -> Result<Shares, Fault> {
        let question = job.batch.question;
        let words = shares::list_words(&job.header.shape, question, job.batch.queries);
        let own = lists.iter().map(|list| ticket::share_from_bytes(&list.c1_share, words));
        let own: Vec<_> = own.collect::<Option<_>>().ok_or_else(|| {
            Fault::internal("a replica sent a list of the wrong length; upgrade every C1")
        })?;

        let opening = pb::Opening {
            pass: common.pass.clone(),
            codes_seed: common.codes_seed.clone(),
            ..Default::default()
        };
        let sealed =
            lists.iter().filter_map(|list| list.c2_share.as_ref().map(Message::encode_to_vec));
        self.run_step(Step {
            table: job.batch.table(),
            header: &job.header,
            shard: &Shard::default(),
            input: Input::Merge(own),
            question,
            opening,
            lists: sealed.collect(),
            session: &job.session,
            report: &|_, _| (),
        })
        .await
    }
}
