//! C2's side of a step of the `shares` protocol: a whole batch, a shard of one, or their merge.

use ppknn_daemon::audience::C1;
use ppknn_daemon::link::{Blocking, Link};
use ppknn_daemon::{Call, Turn};
use ppknn_protocol::Shape;
use ppknn_protocol::shares::{self, Party, Queries};
use ppknn_wire::ticket::{self, Batch};
use ppknn_wire::transport::MAX_MESSAGE;
use ppknn_wire::{Fault, pb};
use prost::Message;

use crate::C2;
use crate::passes::Pass;
use crate::tickets::Permission;

/// The stream, the state of its link, and C2's share of the result under seal.
type Done = (Link, shares::Link, Vec<u8>);

impl C2 {
    /// `state` is that of a link which outlives the step.
    pub(super) async fn run_shares(
        &self,
        call: &Call<C1>,
        opening: pb::Opening,
        link: Link,
        state: Option<shares::Link>,
    ) -> Result<(Link, shares::Link), Fault> {
        let (mut link, state, sealed) = match &opening.pass {
            None => self.whole(call, opening, link, state).await,
            Some(pass) => {
                let (pass, state) = (self.admit_pass(call, pass).await?, state.unwrap_or_default());
                match opening.permit.clone() {
                    Some(permit) => self.shard(call, &pass, (opening, permit), link, state).await,
                    None => self.merge(call, &pass, opening, link, state).await,
                }
            }
        }?;
        // C1's certificate may have been revoked meanwhile.
        call.check_standing()?;
        link.send(sealed).await?;
        Ok((link, state))
    }

    async fn whole(
        &self,
        call: &Call<C1>,
        opening: pb::Opening,
        link: Link,
        state: Option<shares::Link>,
    ) -> Result<Done, Fault> {
        let permission = self.verify(call, opening.ticket.as_ref(), pb::Protocol::Shares).await?;
        let shape = pb::checked_shape(opening.shape.as_ref())?;
        let (turn, queries) = self.take_turn(&permission, &shape, &opening.parts).await?;
        self.charge(&permission).await?;

        let codes_seed = opening.parts.first().map(|part| part.encrypted_seed.clone());
        let table =
            self.table(&permission, shape, codes_seed.unwrap_or_default(), opening.parts).await?;
        let question = permission.claims.batch.question;
        let (link, (share, state)) = Blocking::run(link, move |channel| {
            let _turn = turn;
            shares::classify_on(state, Party::C2, channel, &table, &queries, question)
        })
        .await?;
        Ok((link, state, permission.seal_share(&share)))
    }

    async fn shard(
        &self,
        call: &Call<C1>,
        pass: &Pass,
        (opening, permit): (pb::Opening, pb::Permit),
        link: Link,
        state: shares::Link,
    ) -> Result<Done, Fault> {
        pass.check_permit(&permit, &opening.parts)?;
        call.note(format!("first_row={} rows={}", permit.first_row, permit.rows));
        let (shape, question) = (pass.terms.shape.clone(), pass.terms.claims.batch.question);
        let (turn, queries) = self.take_turn(&pass.permission, &shape, &opening.parts).await?;
        let table = self.table(&pass.permission, shape, opening.codes_seed, opening.parts).await?;
        let (link, (list, state)) = Blocking::run(link, move |channel| {
            let _turn = turn;
            shares::list(state, Party::C2, channel, &table, &queries, question)
        })
        .await?;
        Ok((link, state, pass.seal_list(&permit, opening.attempt, &list)))
    }

    /// The Opening is followed by one message for each shard's list.
    async fn merge(
        &self,
        call: &Call<C1>,
        pass: &Pass,
        opening: pb::Opening,
        mut link: Link,
        state: shares::Link,
    ) -> Result<Done, Fault> {
        let (shape, shards) = (pass.terms.shape.clone(), pass.terms.shards);
        let Batch { question, queries, .. } = pass.terms.claims.batch;
        call.note(format!("merge={shards}"));
        let turn = self
            .daemon
            .admission
            .admit_with_link(shares::merge_memory(&shape, shards, queries, question.k))
            .await?;
        let (mut sealed, limit) =
            (Vec::new(), 2 * ticket::sealed_len(shares::list_words(queries, question.k)));
        for _ in 0..shards {
            let list = pb::SealedList::decode(link.recv(limit.min(MAX_MESSAGE)).await?.as_slice());
            sealed.push(list.map_err(|_| Fault::invalid("malformed message: a bad list"))?);
        }
        let lists = pass.open_lists(&sealed)?;
        let table = self.table(&pass.permission, shape, opening.codes_seed, Vec::new()).await?;
        let (link, (share, state)) = Blocking::run(link, move |channel| {
            let _turn = turn;
            shares::merge(state, Party::C2, channel, &table, &lists, question)
        })
        .await?;
        Ok((link, state, pass.permission.seal_share(&share)))
    }

    /// Checks the batch against the rows of `parts`, and waits for the memory that it needs.
    async fn take_turn(
        &self,
        permission: &Permission,
        shape: &Shape,
        parts: &[pb::opening::Part],
    ) -> Result<(Turn, Queries), Fault> {
        let (Batch { question, queries, .. }, rows) =
            (&permission.claims.batch, crate::tables::count_rows(parts)?);
        if question.k > rows || *queries > shares::batch_size(shape, rows) {
            return Err(Fault::invalid("malformed message: the batch does not fit the table"));
        }
        let turn = self
            .daemon
            .admission
            .admit_with_link(shares::memory_for(shape, rows, *queries))
            .await?;
        let seed = permission.query_seed.as_ref().ok_or_else(ticket::forged)?;
        Ok((turn, Queries::from_seed(shape, *queries, seed)))
    }
}
