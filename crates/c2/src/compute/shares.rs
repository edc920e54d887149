//! C2's side of a batch under the `shares` protocol.

use ppknn_daemon::audience::C1;
use ppknn_daemon::link::{Blocking, Link};
use ppknn_daemon::{Call, compute};
use ppknn_protocol::Shape;
use ppknn_protocol::shares::{self, Party, Queries, Table};
use ppknn_wire::pb::opening::Part;
use ppknn_wire::ticket::{self, Batch};
use ppknn_wire::{Fault, pb};
use prost::Message;

use crate::C2;
use crate::keys::{self, Keys};

impl C2 {
    /// `state` is that of a link which outlives the batch.
    pub(super) async fn run_shares(
        &self,
        call: &Call<C1>,
        mut opening: pb::Opening,
        link: Link,
        state: Option<shares::Link>,
    ) -> Result<(Link, shares::Link), Fault> {
        let pass = self.verify(call, opening.ticket.take().as_ref(), pb::Protocol::Shares).await?;
        let Batch { dataset, version, question, queries, .. } = pass.claims.batch.clone();
        let shape = pb::checked_shape(opening.shape.as_ref())?;
        let rows = count_rows(&opening.parts)?;
        if question.k > rows || queries > shares::batch_size(&shape, rows) {
            return Err(Fault::invalid("malformed message: the batch does not fit the table"));
        }
        let weight = shares::table_memory(&shape, rows);
        let memory = weight + shares::working_memory(&shape, rows, queries);
        let turn = self.daemon.admission.admit(memory).await?;
        self.redeem(&pass).await?;

        let seed = pass.query_seed.as_ref().ok_or_else(ticket::forged)?;
        let queries = Queries::from_seed(&shape, queries, seed);
        let contents = blake3::hash(&opening.encode_to_vec());
        let name = format!("{}{contents}", keys::cache_key(&dataset, &version));
        let keys = pass.keys.clone();
        let load = compute(move || regenerate(&keys, shape, &opening.parts));
        let table = self.tables.get(&name, weight, load).await?;
        let (mut link, (share, state)) = Blocking::run(link, move |channel| {
            let _turn = turn;
            shares::classify_on(state, Party::C2, channel, &table, &queries, question)
        })
        .await?;
        // C1's certificate may have been revoked meanwhile.
        call.check_standing()?;
        link.send(pass.seal_share(&share)).await?;
        Ok((link, state))
    }
}

fn count_rows(parts: &[Part]) -> Result<usize, Fault> {
    let segments = parts.iter().flat_map(|part| &part.segment_rows);
    let rows: u64 = segments.clone().map(|&rows| u64::from(rows)).sum();
    if rows > Shape::MAX_ROWS as u64 || segments.min().is_none_or(|&rows| rows == 0) {
        return Err(Fault::invalid("malformed message: a bad list of segments"));
    }
    Ok(rows as usize)
}

/// C2's share of a table is the pad that the owner took off C1's.
fn regenerate(keys: &Keys, shape: Shape, parts: &[Part]) -> Result<Table, Fault> {
    let mut table = None;
    for part in parts {
        let seed = keys.paillier.decrypt_secret(&part.encrypted_seed).map_err(|_| {
            Fault::corrupt("C1's table is corrupt: it does not match C2's key; upload it again")
        })?;
        let table = table.get_or_insert_with(|| Table::from_seed(shape.clone(), &seed));
        for (segment, &rows) in (0..).zip(&part.segment_rows) {
            table.push_seeded(rows as usize, &seed, segment);
        }
    }
    pb::required(table, "parts")
}
