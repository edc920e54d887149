//! C2's side of agreeing on a step's sealings, and of making those that either cloud lacks.

use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use ppknn_daemon::audience::C1;
use ppknn_daemon::link::Link;
use ppknn_daemon::sealing::{Fate, Place};
use ppknn_daemon::{Call, Daemon, compute};
use ppknn_protocol::shares::{self, Sealing};
use ppknn_wire::transport::MAX_MESSAGE;
use ppknn_wire::{Fault, pb};
use prost::Message;

use crate::tables::{Source, count_rows};
use crate::{C2, access};

pub(crate) const WINDOW: Duration = Duration::from_secs(300);
/// How often one span may be sealed in a [`WINDOW`] or two, between two of the owner's removals.
/// Merges, races and faults need a few.
const MOST_SEALINGS: u32 = 32;

/// Only C1 knows which rows are removed.
pub(crate) fn fate(
    daemon: Arc<Daemon>,
    table: pb::VersionRef,
    _: Vec<pb::opening::Part>,
) -> BoxFuture<'static, Result<Fate, Fault>> {
    async move {
        let access = access::register(&daemon.store, &table.dataset).read().await?;
        Ok(if access.versions.contains(&table.version) { Fate::Kept } else { Fate::Gone })
    }
    .boxed()
}

impl C2 {
    /// Seals with no ticket. Only format 3 allows it, where the owner has vouched for every row.
    pub(crate) async fn seal_ahead(&self, call: &Call<C1>, mut link: Link) -> Result<(), Fault> {
        let opening = link.opening().await?;
        let table = pb::required(opening.table.clone(), "dataset")?;
        call.about_version(&table)?;
        let shape = pb::checked_shape(opening.shape.as_ref())?;
        let scan = ppknn_wire::scan::scan((&table.version, &shape), &opening.parts)?;
        call.note(format!("rows={}", count_rows(&opening.parts)));
        let access = access::register(&self.daemon.store, &table.dataset).read().await?;
        access::check_shape(&access, &table, &shape)?;
        if !shape.format().is_guarded() {
            return Err(Fault::denied("before format 3, a table is sealed only under a ticket"));
        }
        let surplus = Place::surplus((&table, &shape), &opening.parts, &opening.spans)?;
        let _turn =
            self.daemon.admission.admit(shares::sealing_memory(&shape, scan) + surplus).await?;
        let keys = self.keys(&table.dataset, &table.version).await?;
        let source = Source { table, shape, keys, codes_seed: opening.codes_seed.clone() };
        self.sealings_for(&source, &opening, link).await?.0.send(Vec::new()).await
    }

    /// They are a cache, so C1 may drop any.
    pub(crate) async fn unseal(
        &self,
        call: &Call<C1>,
        request: &pb::UnsealRequest,
    ) -> Result<pb::Empty, Fault> {
        let table = pb::required(request.table.as_ref(), "dataset")?;
        call.about_version(table)?;
        call.note(format!("spans={}", request.starts.len()));
        self.sealings.unseal(table, &request.starts).await.map(|()| pb::Empty {})
    }

    /// C2's copies of the sealings of the opening's spans.
    pub(crate) async fn sealings_for(
        &self,
        source: &Source,
        opening: &pb::Opening,
        mut link: Link,
    ) -> Result<(Link, Vec<Arc<Sealing>>), Fault> {
        let places = &Place::all((&source.table, &source.shape), &opening.parts, &opening.spans)?;
        let shelf = self.sealings.of(&source.table, Some(source.keys.for_sealings()));
        let shelf = if source.shape.format().is_guarded() { shelf } else { shelf.bounded() };
        let (mut held, mut names) =
            (vec![None; places.len()], opening.sealings.clone().unwrap_or_default());
        for is_last in [false, true] {
            if is_last {
                names = link.message(MAX_MESSAGE, "list of sealings").await?;
            }
            let names = &names.names;
            if names.len() != places.len() {
                return Err(Fault::invalid("malformed message: a bad list of sealings"));
            }
            let is_named = |index: usize, sealing: &Sealing| sealing.name() == names[index][..];
            shelf.find(places, &mut held, |index| !names[index].is_empty(), is_named).await?;
            for (index, held) in held.iter_mut().enumerate() {
                held.take_if(|sealing| !is_named(index, sealing));
            }
            let spans: Vec<_> = held.iter().map(Option::is_none).collect();
            let is_complete = !spans.contains(&true);
            link.send(pb::Lacking { spans }.encode_to_vec()).await?;
            if is_complete {
                break;
            }
        }
        let rows = |index: usize| async move {
            let (source, place) = (source.clone(), places[index].clone());
            let pb::VersionRef { dataset, version } = &source.table;
            let access = access::register(&self.daemon.store, dataset).read().await?;
            let name = format!(
                "{dataset}/{version}/{}/{}",
                place.slot,
                access::removals(&access, version)
            );
            // First, so that only the owner's seeds are counted.
            let share = compute(move || source.regenerate(&place.parts)).await?;
            if !self.sealed_lately.admits(name.as_bytes(), MOST_SEALINGS) {
                return Err(Fault::unavailable(
                    "C2 has sealed these rows too often lately; check that both clouds can write to \
                     their stores, and try again in ten minutes",
                ));
            }
            Ok(share)
        };
        shelf.seal(link, (places, held), rows, |_| ()).await
    }
}
