//! Whether C2 runs a step of the `shares` protocol: a whole batch, a shard of one, or their merge.

use ppknn_daemon::audience::C1;
use ppknn_daemon::link::Link;
use ppknn_daemon::sealing::Place;
use ppknn_daemon::{Call, Turn};
use ppknn_protocol::shares::{self, Bounds, Input, Queries, Scan, Sizes, Step};
use ppknn_protocol::{Question, Shape};
use ppknn_wire::ticket::{self, Batch};
use ppknn_wire::transport::MAX_MESSAGE;
use ppknn_wire::{Fault, pb};

use crate::C2;
use crate::passes::Pass;
use crate::tables::{Source, count_rows};
use crate::tickets::Permission;

/// A step that the rules allow, that is paid for, and whose turn it is.
pub(super) struct Admitted {
    pub(super) turn: Turn,
    pub(super) source: Source,
    pub(super) input: Input,
    pub(super) question: Question,
    pub(super) bounds: Bounds,
    pub(super) recipient: Recipient,
}

/// For whom C2's share of the result is sealed.
pub(super) enum Recipient {
    Analyst(Permission),
    /// C2 itself, for the merge. With the shard's permit and attempt.
    Merge(Box<Pass>, pb::Permit, u32),
}

impl Recipient {
    pub(super) async fn send(
        &self,
        call: &Call<C1>,
        link: &mut Link,
        share: &[u32],
    ) -> Result<(), Fault> {
        // C1's certificate may have been revoked meanwhile.
        call.check_standing()?;
        link.send(match self {
            Self::Analyst(permission) => permission.seal_share(share),
            Self::Merge(pass, permit, attempt) => pass.seal_list(permit, *attempt, share),
        })
        .await
    }
}

impl C2 {
    /// `check` refuses sizes that the protocol cannot run, and says what memory its rows need.
    pub(super) async fn admit_step(
        &self,
        call: &Call<C1>,
        (opening, link): (&pb::Opening, &mut Link),
        check: impl Fn(Sizes) -> Result<usize, Fault>,
    ) -> Result<Admitted, Fault> {
        self.daemon.check_peer()?;
        let admission = &self.daemon.admission;
        let Some(pass) = &opening.pass else {
            let permission =
                self.verify(call, opening.ticket.as_ref(), pb::Protocol::Shares).await?;
            let shape = pb::checked_shape(opening.shape.as_ref())?;
            let sizes =
                sizes(&permission, &shape, scan(&permission, &shape, opening)?, Step::Whole);
            let turn = admission
                .admit_with_link(check(sizes)? + surplus(&permission, &shape, opening)?)
                .await?;
            let rows = count_rows(&opening.parts) as u64;
            let bounds = self.charge(&permission.claims, &shape, rows).await?;
            let input = Input::Whole(queries(&permission, &shape)?);
            let (source, question) = source(&permission, shape, &opening.parts[0].encrypted_seed);
            return Ok(Admitted {
                turn,
                source,
                input,
                question,
                bounds,
                recipient: Recipient::Analyst(permission),
            });
        };

        let pass = self.admit_pass(call, pass).await?;
        let (permission, shape, bounds) =
            (&pass.permission, &pass.terms.shape, pass.bounds.clone());
        let (source, question) = source(permission, shape.clone(), &opening.codes_seed);
        if let Some(permit) = &opening.permit {
            pass.check_permit(permit, &opening.parts)?;
            call.note(format!("first_row={} rows={}", permit.first_row, permit.rows));
            let sizes = sizes(permission, shape, scan(permission, shape, opening)?, Step::Shard);
            let turn = admission
                .admit_with_link(check(sizes)? + surplus(permission, shape, opening)?)
                .await?;
            self.count_attempt(&pass, Some(permit.first_row))?;
            let input = Input::Shard(queries(permission, shape)?);
            let recipient = Recipient::Merge(pass.into(), permit.clone(), opening.attempt);
            return Ok(Admitted { turn, source, input, question, bounds, recipient });
        }

        // The Opening of a merge is followed by one message for each shard's list.
        let shards = pass.terms.shards;
        call.note(format!("merge={shards}"));
        let sizes =
            sizes(permission, shape, Scan::Rows(shards.saturating_mul(question.k)), Step::Merge);
        check(sizes)?;
        if !opening.parts.is_empty() {
            return Err(Fault::invalid("malformed message: a merge has no rows"));
        }
        let turn = admission
            .admit_with_link(shares::merge_memory(shape, shards, sizes.queries, question))
            .await?;
        self.count_attempt(&pass, None)?;
        let limit = 2 * ticket::sealed_len(shares::list_words(shape, question, sizes.queries));
        let mut sealed = Vec::new();
        for _ in 0..shards {
            sealed.push(link.message(limit.min(MAX_MESSAGE), "list").await?);
        }
        let input = Input::Merge(pass.open_lists(&sealed)?);
        Ok(Admitted {
            turn,
            source,
            input,
            question,
            bounds,
            recipient: Recipient::Analyst(pass.permission),
        })
    }
}

/// The refusal of sizes that an honest C1 never sends.
pub(super) fn unfit(why: impl std::fmt::Display) -> Fault {
    Fault::invalid(format!("malformed message: the batch does not fit the table ({why})"))
}

fn sizes<'a>(permission: &Permission, shape: &'a Shape, scan: Scan, step: Step) -> Sizes<'a> {
    let Batch { question, queries, .. } = permission.claims.batch;
    Sizes::new(shape, scan, queries, question, step)
}

fn scan(permission: &Permission, shape: &Shape, opening: &pb::Opening) -> Result<Scan, Fault> {
    ppknn_wire::scan::scan((&permission.claims.batch.version, shape), &opening.parts)
}

fn surplus(permission: &Permission, shape: &Shape, opening: &pb::Opening) -> Result<usize, Fault> {
    Place::surplus((&permission.claims.batch.table(), shape), &opening.parts, &opening.spans)
}

fn queries(permission: &Permission, shape: &Shape) -> Result<Queries, Fault> {
    let seed = permission.query_seed.as_ref().ok_or_else(ticket::forged)?;
    Ok(Queries::from_seed(shape, permission.claims.batch.queries, seed))
}

fn source(permission: &Permission, shape: Shape, codes_seed: &[u8]) -> (Source, Question) {
    let (batch, keys) = (&permission.claims.batch, permission.keys.clone());
    (Source { table: batch.table(), shape, keys, codes_seed: codes_seed.to_vec() }, batch.question)
}
