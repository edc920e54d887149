//! Each cloud's copies of a table's sealings: a cache, in its store and in its memory.
//!
//! A span has one place, named after its first segment, so sealing again replaces the last copy.
//! Whatever is missing, damaged or not the other cloud's counts as absent.

mod object;
mod place;

use std::sync::Arc;

use futures_util::future::BoxFuture;
use futures_util::{StreamExt, TryStreamExt, stream};
use ppknn_crypto::Secret;
use ppknn_protocol::shares::{Sealing, Table};
use ppknn_wire::pb::opening::Part;
use ppknn_wire::pb::unseal_request::Start;
use ppknn_wire::{Fault, FaultKind, pb};

pub use self::object::read as read_object;
pub use self::place::{Place, fits_one_span};
use crate::link::Link;
use crate::{Cache, Daemon, compute, mebibytes};

const FOLDER: &str = "sealed";
/// Sealed rows are seldom this many times as large as stored ones.
const GROWTH: usize = 4;
const READ_AHEAD: usize = 4;

/// A sealing of each of a step's spans, as far as a cloud has them.
pub type Held = Vec<Option<Arc<Sealing>>>;
/// Tells what has become of some segments of a version.
pub type Inquiry =
    fn(Arc<Daemon>, pb::VersionRef, Vec<Part>) -> BoxFuture<'static, Result<Fate, Fault>>;

/// What has become of the rows that were sealed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fate {
    /// Nothing, as far as this cloud knows.
    Kept,
    /// Some were removed since.
    Changed,
    /// Their version is gone.
    Gone,
}

/// All of one cloud's sealings.
#[derive(Clone)]
pub struct Sealings {
    daemon: Arc<Daemon>,
    cache: Arc<Cache<Sealing>>,
    inquiry: Inquiry,
}

/// The sealings of one version.
#[derive(Clone)]
pub struct Shelf {
    all: Sealings,
    table: pb::VersionRef,
    /// What encrypts their secret parts in the store.
    key: Option<Secret>,
    is_bounded: bool,
}

impl Sealings {
    /// Also starts to remove those of dead versions, which a crash or an earlier release left.
    pub fn new(daemon: &Arc<Daemon>, inquiry: Inquiry) -> Self {
        let sealings = Self { daemon: daemon.clone(), cache: daemon.table_cache(), inquiry };
        let sweeper = sealings.clone();
        daemon.spawn(async move {
            if let Err(fault) = sweeper.sweep().await {
                tracing::warn!(%fault, "sealings of dead versions may stay until the next start");
            }
        });
        sealings
    }

    /// Those of one version.
    pub fn of(&self, table: &pb::VersionRef, key: Option<Secret>) -> Shelf {
        Shelf { all: self.clone(), table: table.clone(), key, is_bounded: false }
    }

    /// Removes those of a version.
    pub async fn remove(&self, table: &pb::VersionRef) -> Result<(), Fault> {
        self.cache.forget(&format!("{}/", folder(table)));
        self.daemon.store.delete_all(&folder(table)).await
    }

    /// Drops from memory what nobody has used for a while.
    pub fn forget_idle(&self) {
        self.cache.forget_idle();
    }

    /// Removes those of the spans that start at some segments, if there are any.
    pub async fn unseal(&self, table: &pb::VersionRef, starts: &[Start]) -> Result<(), Fault> {
        let path = |Start { part, segment }: &Start| {
            format!("{}/{}", folder(table), place::slot(part, *segment))
        };
        let paths = Vec::from_iter(starts.iter().map(path));
        paths.iter().for_each(|path| self.cache.remove(path));
        let stored = self.daemon.store.list(&folder(table)).await?;
        for path in paths.iter().filter(|path| stored.binary_search(path).is_ok()) {
            self.daemon.store.delete(path).await?;
        }
        Ok(())
    }

    /// Removes the sealing of `parts` if it is out of date, and all of a version that is gone.
    async fn tidy(&self, table: &pb::VersionRef, parts: &[Part]) -> Result<(), Fault> {
        match (self.inquiry)(self.daemon.clone(), table.clone(), parts.to_vec()).await? {
            Fate::Kept => Ok(()),
            Fate::Changed => self.unseal(table, &starts(&parts[..1])).await,
            Fate::Gone => self.remove(table).await,
        }
    }

    async fn sweep(&self) -> Result<(), Fault> {
        let (store, mut outcome) = (&self.daemon.store, Ok(()));
        for dataset in store.folders(FOLDER).await? {
            for version in store.folders(&format!("{FOLDER}/{dataset}")).await? {
                let table = pb::VersionRef { dataset: dataset.clone(), version };
                outcome = outcome.and(self.tidy(&table, &[]).await);
            }
        }
        outcome
    }
}

impl Shelf {
    /// Stops storing at several times the largest dataset, for rows that only the peer vouches for.
    pub fn bounded(self) -> Self {
        Self { is_bounded: true, ..self }
    }

    /// Fills the gaps in `held` where it can. It looks in the store unless memory has one that
    /// `suits` its span's index, and looks nowhere for a span that is not `wanted`.
    pub async fn find(
        &self,
        places: &[Place],
        held: &mut Held,
        wanted: impl Fn(usize) -> bool,
        suits: impl Fn(usize, &Sealing) -> bool,
    ) -> Result<(), Fault> {
        let mut reads = Vec::new();
        for (index, place) in places.iter().enumerate().filter(|&(index, _)| wanted(index)) {
            let fits = |each: &Arc<Sealing>| place.span.is_covered_by(each) && suits(index, each);
            let cached = || self.all.cache.peek(&self.path(&place.slot)).filter(fits);
            held[index] = held[index].take().filter(fits).or_else(cached);
            if held[index].is_none() {
                reads.push(async move { self.read(place).await.map(|found| (index, found)) });
            }
        }
        // Each is in memory twice while it is read, and a group is large.
        let at_once = if places.iter().any(|place| place.span.is_group()) { 1 } else { READ_AHEAD };
        let mut reads = stream::iter(reads).buffered(at_once);
        while let Some((index, found)) = reads.try_next().await? {
            held[index] = found;
        }
        Ok(())
    }

    /// Seals the gaps in `held` with the other cloud, and keeps the new copies. `rows` gives this
    /// cloud's share of a span, and `report` hears how far it has come.
    pub async fn seal<F: Future<Output = Result<Table, Fault>>>(
        &self,
        mut link: Link,
        (places, held): (&[Place], Held),
        rows: impl Fn(usize) -> F,
        report: impl Fn(f64),
    ) -> Result<(Link, Vec<Arc<Sealing>>), Fault> {
        let (metrics, mut sealings) = (&self.all.daemon.metrics, Vec::new());
        let mut last_write = None;
        for (index, (place, held)) in places.iter().zip(held).enumerate() {
            if let Some(sealing) = held {
                sealings.push(sealing);
                continue;
            }
            report(index as f64 / places.len() as f64);
            let (table, span, before) =
                (rows(index).await?, place.span.clone(), link.session().bytes());
            let sealing;
            (link, sealing) =
                link.run(move |channel| span.seal(channel, &table).map(Arc::new)).await?;
            metrics.sealings.inc();
            metrics.sealing_bytes.inc_by(link.session().bytes() - before);
            self.all.cache.put(&self.path(&place.slot), place.span.memory(), sealing.clone());
            // A task of its own, so that it ends with its check even if the query is dropped.
            let write = tokio::spawn(self.clone().keep(place.clone(), sealing.clone()));
            if let Some(earlier) = last_write.replace(write) {
                let _ = earlier.await;
            }
            sealings.push(sealing);
        }
        if let Some(write) = last_write {
            let _ = write.await;
        }
        Ok((link, sealings))
    }

    async fn read(&self, place: &Place) -> Result<Option<Arc<Sealing>>, Fault> {
        let (path, span, key) = (self.path(&place.slot), place.span.clone(), self.key.clone());
        let stored = match self.all.daemon.store.get_large(&path, span.memory()).await {
            Ok(Some(stored)) => stored,
            Ok(None) => return Ok(None),
            Err(fault) if matches!(fault.kind, FaultKind::Corrupt | FaultKind::Internal) => {
                tracing::warn!(path, "a sealing cannot be read; sealing its rows again");
                return Ok(None);
            }
            Err(fault) => return Err(fault),
        };
        let sealing =
            compute(move || Ok(object::read(&span, key.as_ref(), &stored))).await?.map(Arc::new);
        sealing
            .iter()
            .for_each(|each| self.all.cache.put(&path, place.span.memory(), each.clone()));
        Ok(sealing)
    }

    /// A query need not fail because its cache cannot be written.
    async fn keep(self, place: Place, sealing: Arc<Sealing>) {
        let written = self.write(&place, sealing).await;
        // If its rows died meanwhile, nobody else will remove this.
        let tidied = self.all.tidy(&self.table, &place.parts).await;
        if tidied.is_err() {
            let _ = self.all.unseal(&self.table, &starts(&place.parts[..1])).await;
        }
        if let Err(fault) = written.and(tidied) {
            tracing::warn!(path = self.path(&place.slot), %fault, "a sealing may not be stored");
        }
    }

    async fn write(&self, place: &Place, sealing: Arc<Sealing>) -> Result<(), Fault> {
        let (daemon, key) = (&self.all.daemon, self.key.clone());
        if self.is_bounded {
            let stored = daemon.store.list(&folder(&self.table)).await?;
            let most = GROWTH * mebibytes(daemon.config.limits.dataset_mib.get());
            if stored.len() * place.span.memory() > most {
                return Err(Fault::invalid("this version's sealings are full; raise dataset_mib"));
            }
        }
        let object = compute(move || Ok(object::write(&sealing, key.as_ref()))).await?;
        daemon.store.put(&self.path(&place.slot), &object).await?;
        daemon.metrics.sealed_bytes.inc_by(object.len() as u64);
        if place.parts.len() > 1 {
            self.all.unseal(&self.table, &starts(&place.parts[1..])).await?;
        }
        Ok(())
    }

    fn path(&self, slot: &str) -> String {
        format!("{}/{slot}", folder(&self.table))
    }
}

fn starts(parts: &[Part]) -> Vec<Start> {
    parts.iter().map(|part| Start { part: part.id.clone(), segment: part.first_segment }).collect()
}

/// An owner chooses the version ids that she sends, so the dataset is part of the path.
fn folder(table: &pb::VersionRef) -> String {
    format!("{FOLDER}/{}/{}", table.dataset, table.version)
}
