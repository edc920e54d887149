//! C1's side of agreeing on a step's sealings, and of making those that either cloud lacks.

mod ahead;
mod claims;

use std::collections::HashMap;
use std::sync::Arc;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use ppknn_daemon::Daemon;
use ppknn_daemon::link::{Link, Session};
use ppknn_daemon::sealing::{Fate, Held, Place};
use ppknn_protocol::shares::Sealing;
use ppknn_wire::transport::MAX_MESSAGE;
use ppknn_wire::{Fault, pb};
use prost::Message;

use self::claims::Claim;
pub(crate) use self::claims::Claims;
use crate::cut::Shard;
use crate::progress::{Report, SEALING};
use crate::tables::Header;
use crate::{C1, manifest};

/// The rows of a step, and the query that wants them sealed.
#[derive(Clone, Copy)]
pub(crate) struct Rows<'a> {
    pub(crate) table: &'a pb::VersionRef,
    pub(crate) header: &'a Header,
    pub(crate) shard: &'a Shard,
    pub(crate) session: &'a Session,
    pub(crate) report: Report<'a>,
}

/// The sealings that C1 has of some rows.
pub(crate) struct Found<'a> {
    rows: Rows<'a>,
    places: Vec<Place>,
    held: Held,
    /// Taken if any is missing.
    claim: Option<Claim>,
}

pub(crate) fn fate(
    daemon: Arc<Daemon>,
    table: pb::VersionRef,
    sealed: Vec<pb::opening::Part>,
) -> BoxFuture<'static, Result<Fate, Fault>> {
    async move {
        let manifest = manifest::register(&daemon.store, &table.dataset).read().await?;
        let Some(version) = manifest.current.filter(|current| current.id == table.version) else {
            return Ok(Fate::Gone);
        };
        let sealed: HashMap<_, _> = sealed.iter().map(|part| (&part.id, part)).collect();
        let has_changed = |part: &pb::manifest::Part| {
            sealed.get(&part.id).is_some_and(|then| {
                let now = manifest::outline(part, pb::Protocol::Shares);
                let own =
                    now.segments().skip(then.first_segment as usize).take(then.segment_rows.len());
                own.map(|segment| segment.dead.len()).sum::<usize>() != then.dead.len()
            })
        };
        Ok(if version.parts.iter().any(has_changed) { Fate::Changed } else { Fate::Kept })
    }
    .boxed()
}

impl C1 {
    /// Looks for C1's copies, waits for any that this process is making, and names them in `opening`.
    pub(crate) async fn find_sealings<'a>(
        &self,
        rows: Rows<'a>,
        opening: &mut pb::Opening,
    ) -> Result<Found<'a>, Fault> {
        let Rows { table, header, shard, session, .. } = rows;
        let parts = self.tables.parts(&table.version, &shard.pieces);
        let parts = self.unless_replaced(&table.dataset, &table.version, parts).await?;
        let places = Place::all((table, &header.shape), &parts, &shard.spans)?;
        let (shelf, mut held, mut claim) =
            (self.sealings.of(table, None), vec![None; places.len()], None);
        shelf.find(&places, &mut held, |_| true, |_, _| true).await?;
        if held.iter().any(Option::is_none) {
            claim = Some(session.wait(self.claim(rows)).await?);
            shelf.find(&places, &mut held, |_| true, |_, _| true).await?;
        }
        (opening.parts, opening.spans) = (parts.to_vec(), shard.spans.clone());
        opening.sealings = Some(names(&held));
        Ok(Found { rows, places, held, claim })
    }

    /// Follows the opening, and ends with the same sealings in both clouds.
    pub(crate) async fn agree_on_sealings(
        &self,
        Found { rows, places, mut held, mut claim }: Found<'_>,
        mut link: Link,
    ) -> Result<(Link, Vec<Arc<Sealing>>), Fault> {
        let Rows { table, header, shard, report, .. } = rows;
        let shelf = self.sealings.of(table, None);
        let refused = lacking(&mut link, &held).await?;
        if refused.contains(&true) {
            if claim.is_none() {
                // C2 is waiting now. At worst the rows are sealed twice.
                let patience = self.daemon.config.limits.stall_secs.get() / 4;
                claim = tokio::time::timeout(patience, self.claim(rows)).await.ok();
            }
            // Another batch or replica may have sealed them since C1 read its copies.
            let old = names(&held).names;
            let is_new = |index: usize, sealing: &Sealing| sealing.name() != old[index][..];
            shelf.find(&places, &mut held, |index| refused[index], is_new).await?;
            link.send(names(&held).encode_to_vec()).await?;
            let refused = lacking(&mut link, &held).await?;
            held.iter_mut().zip(refused).filter(|each| each.1).for_each(|each| *each.0 = None);
        }
        let places = &places;
        let read = |index: usize| async move {
            let Place { first_part, parts, .. } = &places[index];
            let piece = |(part, whole): (&pb::opening::Part, &pb::Piece)| pb::Piece {
                part: Some(part.clone()),
                earlier: whole.earlier,
            };
            let pieces: Vec<_> =
                parts.iter().zip(&shard.pieces[*first_part..]).map(piece).collect();
            let share = self.tables.read_shares(&table.version, header, &pieces);
            self.unless_replaced(&table.dataset, &table.version, share).await
        };
        let advance = |done| {
            claim.iter().for_each(|claim| claim.advance(done));
            report(SEALING, done);
        };
        shelf.seal(link, (places, held), read, advance).await
    }

    async fn claim(&self, Rows { table, shard, report, .. }: Rows<'_>) -> Claim {
        self.claims.take(shard.name(&table.version), |done| report(SEALING, done)).await
    }
}

fn names(held: &Held) -> pb::Sealings {
    let name = |each: &Arc<Sealing>| each.name().as_bytes().to_vec();
    pb::Sealings {
        names: held.iter().map(|each| each.as_ref().map(name).unwrap_or_default()).collect(),
    }
}

async fn lacking(link: &mut Link, held: &Held) -> Result<Vec<bool>, Fault> {
    let pb::Lacking { spans } = link.message(MAX_MESSAGE, "list of spans").await?;
    let fits = spans.len() == held.len()
        && spans.iter().zip(held).all(|(&lacks, own)| lacks || own.is_some());
    if fits { Ok(spans) } else { Err(Fault::invalid("malformed message: a bad list of spans")) }
}
