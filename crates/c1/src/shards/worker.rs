//! One shard's list, made with any replica of C2 over one of this process's links.

use ppknn_daemon::Call;
use ppknn_daemon::audience;
use ppknn_daemon::link::Session;
use ppknn_protocol::shares::{self, Party, Queries};
use ppknn_wire::ticket::{self, PassTerms};
use ppknn_wire::{Fault, names, pb};
use prost::Message;

use crate::C1;
use crate::outbox::{Outbox, with_heartbeat};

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
        let list =
            with_heartbeat(outbox, pb::ShardReply::default, self.list_shard(request)).await?;
        Ok(pb::ShardReply { list: Some(list) })
    }

    /// C2 checks the pass and the permit.
    pub(super) async fn list_shard(
        &self,
        mut request: pb::ShardRequest,
    ) -> Result<pb::ShardList, Fault> {
        let batch = PassTerms::of(request.pass.as_ref())?.claims.batch;
        let (dataset, version, question) = (&batch.dataset, &batch.version, batch.question);
        let mut rows = 0;
        for piece in &request.pieces {
            let part = pb::required(piece.part.as_ref(), "part")?;
            names::check_version(&pb::VersionRef {
                dataset: dataset.clone(),
                version: part.id.clone(),
            })?;
            rows += part.segment_rows.iter().map(|&rows| rows as usize).sum::<usize>();
        }
        let session = Session::new(&self.daemon);
        let _stop_when_dropped = session.guard();
        let header = self.unless_replaced(dataset, version, self.tables.header(version)).await?;
        let queries =
            Queries::from_encrypted(&header.shape, batch.queries, &request.encrypted_queries)?;
        let turn = self
            .daemon
            .admission
            .admit_with_link(shares::memory_for(&header.shape, rows, batch.queries))
            .await?;
        let loaded = self.tables.shares(version, &header, &request.pieces);
        let loaded = self.unless_replaced(dataset, version, loaded).await?;

        let opening = pb::Opening {
            pass: request.pass.take(),
            permit: request.permit.take(),
            attempt: request.attempt,
            codes_seed: request.codes_seed,
            parts: loaded.parts.clone(),
            ..Default::default()
        };
        let (messages, words) =
            (vec![opening.encode_to_vec()], shares::list_words(batch.queries, question.k));
        let (own, sealed) = self
            .compute(&session, &header.shape, messages, words, move |link, channel| {
                let _turn = turn;
                shares::list(
                    link.unwrap_or_default(),
                    Party::C1,
                    channel,
                    &loaded.table,
                    &queries,
                    question,
                )
            })
            .await?;
        let pb::Permit { first_row, rows, .. } = opening.permit.unwrap_or_default();
        Ok(pb::ShardList {
            c1_share: std::mem::take(&mut ticket::share_to_bytes(&own)),
            c2_share: Some(pb::SealedList { first_row, rows, attempt: opening.attempt, sealed }),
            cloud_bytes: session.bytes(),
            rounds: session.rounds(),
        })
    }
}
