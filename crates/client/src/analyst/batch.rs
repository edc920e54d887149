//! One batch in one deployment: encrypt the queries, get a ticket from C2, and ask C1.

use std::ops::Range;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use ppknn_crypto::{Secret, random};
use ppknn_protocol::paillier::Encryptor;
use ppknn_protocol::{Ask, Question, shares};
use ppknn_table::Queries;
use ppknn_wire::pb::classify_reply::{self, Step};
use ppknn_wire::{Fault, FaultKind, pb, ticket};
use prost::Message;
use zeroize::Zeroizing;

use super::decode::decode;
use super::lanes::Lanes;
use super::reply::{Batch, join_shares};
use crate::Protocol;
use crate::cloud::{c1, c2, most_that_fit};
use crate::deployment::{Deployment, Version};
use crate::error::off_runtime;
use crate::event::{Piece, Progress};
use crate::retry::Attempts;

/// A live C1 reports its progress every second.
const SILENCE: Duration = Duration::from_secs(30);

/// What the batches of one call have in common in one deployment.
pub(super) struct Side {
    pub(super) deployment: Arc<Deployment>,
    pub(super) version: Version,
    pub(super) queries: Arc<Queries>,
    /// The slots that every query bars.
    pub(super) barred: Zeroizing<Vec<u16>>,
    pub(super) protocol: Protocol,
    pub(super) question: Question,
    pub(super) lanes: Lanes,
    /// Made on first use, since its tables take time.
    pub(super) encryptor: OnceLock<Encryptor>,
}

/// A request with its ticket. Sending it again costs no budget.
struct Paid {
    request: pb::ClassifyRequest,
    claims: Vec<u8>,
    answer_key: Zeroizing<Vec<u8>>,
}

impl Side {
    pub(super) fn max_batch(&self) -> usize {
        let shape = &self.version.layout.shape;
        let words = self.question.answer_words(shape);
        let bytes =
            |count| shares::queries_len(shape, count).max(ticket::answers_len(words, count));
        match self.protocol {
            Protocol::Shares => most_that_fit(self.version.max_batch, bytes),
            Protocol::Paillier => 1,
        }
    }

    pub(super) async fn classify(
        self: &Arc<Self>,
        queries: Range<usize>,
        progress: &Progress,
    ) -> Result<Batch, Fault> {
        let mut piece = progress.piece(queries.len());
        let mut attempts = Attempts::new();
        let mut kept = None;
        loop {
            let lane = self.lanes.enter().await;
            let is_reused = kept.is_some();
            let paid = match kept.take() {
                Some(paid) => paid,
                None => self.pay(queries.clone()).await?,
            };
            let fault = match self.ask(&paid.request, &mut piece).await {
                Ok(reply) => {
                    piece.finish();
                    return self.read(queries, &paid, reply);
                }
                Err(fault) => fault,
            };
            // The ticket may have expired meanwhile. Any other refusal will come again from C2.
            if is_reused && fault.kind == FaultKind::Denied {
                continue;
            }
            kept = Some(paid);
            piece.reach("retrying", 0.0);
            if !(fault.kind == FaultKind::Busy && self.lanes.close(lane)) {
                attempts.failed(fault, self.deployment.is_absent()).await?;
            }
        }
    }

    async fn pay(self: &Arc<Self>, queries: Range<usize>) -> Result<Paid, Fault> {
        let (side, count) = (self.clone(), queries.len() as u32);
        let (encrypted_queries, seed) = off_runtime(move || side.encrypt(queries)).await?;
        let salt = random::bytes();
        let wanted = pb::TicketRequest {
            batch: Some(pb::Batch {
                table: Some(self.version.id.clone()),
                protocol: self.protocol.on_wire().into(),
                k: self.question.k as u64,
                queries: count,
                votes: self.question.ask == Ask::Votes,
                weighted: self.question.ask == Ask::Weighted,
                neighbours: self.question.ask.is_list(),
                columns: self.question.ask == Ask::Columns,
                commitment: ticket::commitment(&salt, &encrypted_queries).as_bytes().to_vec(),
            }),
            query_seed: seed.map_or_else(Vec::new, |seed| seed.expose().to_vec()),
        };
        let issue = |link| async { c2(link).issue_ticket(wanted.clone()).await };
        let issued = self.deployment.retry(|| self.deployment.c2.call(issue)).await?;
        let ticket = pb::required(issued.ticket.clone(), "ticket")?;
        // An earlier C2 drops what it does not know, and would answer another question.
        let claims = pb::Claims::decode(ticket.claims.as_slice()).unwrap_or_default();
        if claims.batch != wanted.batch {
            return Err(self.deployment.c2.outdated("this kind of answer"));
        }
        Ok(Paid {
            claims: ticket.claims.clone(),
            answer_key: Zeroizing::new(issued.answer_key.clone()),
            request: pb::ClassifyRequest {
                ticket: Some(ticket),
                encrypted_queries,
                salt: salt.to_vec(),
            },
        })
    }

    /// What C1 gets and, under `shares`, the fresh seed that C2 gets.
    fn encrypt(&self, queries: Range<usize>) -> Result<(Vec<u8>, Option<Secret>), Fault> {
        let layout = &self.version.layout;
        let (shape, width) = (&layout.shape, layout.codebook.weights().len());
        let values = &self.queries.values[queries.start * width..queries.end * width];
        layout.with_rows(
            values,
            |_| &self.barred,
            |rows| match self.protocol {
                Protocol::Shares => {
                    let seed = Secret::random();
                    Ok((shares::encrypt_queries(shape, rows, &seed)?, Some(seed)))
                }
                Protocol::Paillier => {
                    let encryptor =
                        self.encryptor.get_or_init(|| Encryptor::new(&layout.public_key));
                    Ok((encryptor.encrypt_query(shape, rows)?, None))
                }
            },
        )
    }

    async fn ask(
        &self,
        request: &pb::ClassifyRequest,
        piece: &mut Piece<'_>,
    ) -> Result<classify_reply::Answer, Fault> {
        let cloud = &self.deployment.c1;
        let connection = cloud.take().await?;
        let follow = async {
            let mut client = c1(connection.channel());
            let mut replies = connection.reply(client.classify(request.clone())).await?;
            loop {
                match connection.receive(&mut replies, SILENCE).await?.step {
                    Some(Step::Progress(progress)) => piece.reach(&progress.stage, progress.done),
                    Some(Step::Answer(answer)) => return Ok(answer),
                    None => return Err(cloud.out_of_turn()),
                }
            }
        };
        let outcome = follow.await;
        cloud.give_back(connection, &outcome);
        outcome
    }

    fn read(
        &self,
        queries: Range<usize>,
        paid: &Paid,
        reply: classify_reply::Answer,
    ) -> Result<Batch, Fault> {
        let Version { layout, id, .. } = &self.version;
        let corrupt = |query: usize| {
            Fault::corrupt(format!(
                "the answer to query {} is corrupt: a cloud's data for dataset \"{}\" is damaged, \
                 or a cloud may be cheating. Do not ask again, since a cheat learns from your retries; \
                 tell the owner",
                query + 1,
                id.dataset
            ))
        };
        let width = self.question.answer_words(&layout.shape);
        let words = join_shares(&reply, &paid.answer_key, &paid.claims, width * queries.len())
            .ok_or_else(|| corrupt(queries.start))?;
        let answers = queries.zip(words.chunks_exact(width)).map(|(query, words)| {
            decode(layout, self.question, words).ok_or_else(|| corrupt(query))
        });
        Ok(Batch::new(answers.collect::<Result<_, _>>()?, reply))
    }
}
