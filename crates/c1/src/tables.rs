//! The stored objects of a table, and reading them into memory.

use std::sync::Arc;

use futures_util::{StreamExt, TryStreamExt};
use ppknn_crypto::paillier::PublicKey;
use ppknn_daemon::{Cache, Daemon, compute};
use ppknn_protocol::{Error, Shape, Task, paillier, shares};
use ppknn_wire::pb::Protocol;
use ppknn_wire::pb::manifest::Version;
use ppknn_wire::pb::opening::Part;
use ppknn_wire::transport::MAX_PAYLOAD;
use ppknn_wire::{Fault, pb, ticket};
use prost::Message;

use crate::manifest;

const CACHED_HEADERS: usize = 32;
const CACHED_SEEDS: usize = 1 << 16;
const SEGMENTS_READ_AHEAD: usize = 4;
const SEEDS_READ_AHEAD: usize = 32;

pub(crate) fn folder(upload: &str) -> String {
    format!("tables/{upload}")
}

pub(crate) fn header_path(upload: &str) -> String {
    format!("{}/header", folder(upload))
}

pub(crate) fn seed_path(upload: &str) -> String {
    format!("{}/seed", folder(upload))
}

pub(crate) fn segment_path(upload: &str, form: Protocol, index: usize) -> String {
    format!("{}/{}-{index}", folder(upload), form.name())
}

/// A well-formed table header.
pub(crate) struct Header {
    pub(crate) stored: pb::TableHeader,
    pub(crate) shape: Shape,
    pub(crate) key: PublicKey,
}

impl Header {
    pub(crate) fn check(stored: pb::TableHeader) -> Result<Self, Fault> {
        let shape = pb::checked_shape(stored.shape.as_ref())?;
        let key = PublicKey::from_bytes(&stored.public_key)
            .map_err(|why| Fault::invalid(format!("malformed message: {why}")))?;
        let suits_paillier = shape.task() == Task::Classification
            && (!shape.format().has_lists() || shape.weighted_bits() > 0);
        let well_formed = (1..=MAX_PAYLOAD).contains(&stored.sealed_codebook.len())
            && [0, shares::codes_len(&shape)].contains(&stored.shares_codes.len())
            && [0, paillier::codes_len(&key, &shape)].contains(&stored.paillier_codes.len())
            && (suits_paillier || stored.paillier_codes.is_empty());
        let header = Self { stored, shape, key };
        if !well_formed || header.forms().next().is_none() {
            return Err(Fault::invalid("malformed message: a bad table header"));
        }
        Ok(header)
    }

    /// The forms that the table is stored in, the fastest first.
    pub(crate) fn forms(&self) -> impl Iterator<Item = Protocol> {
        let pb::TableHeader { shares_codes, paillier_codes, .. } = &self.stored;
        [(Protocol::Shares, shares_codes), (Protocol::Paillier, paillier_codes)]
            .into_iter()
            .filter_map(|(form, codes)| (!codes.is_empty()).then_some(form))
    }

    pub(crate) fn has(&self, form: Protocol) -> bool {
        self.forms().any(|stored| stored == form)
    }
}

/// Tables in memory. An append changes the key, so no entry is ever stale.
pub(crate) struct Tables {
    daemon: Arc<Daemon>,
    headers: Cache<Header>,
    parts: Cache<Vec<Part>>,
    shares: Arc<Cache<shares::Table>>,
    paillier: Arc<Cache<paillier::Table>>,
}

impl Tables {
    pub(crate) fn new(daemon: &Arc<Daemon>) -> Self {
        Self {
            daemon: daemon.clone(),
            headers: Cache::new(CACHED_HEADERS),
            parts: Cache::new(CACHED_SEEDS),
            shares: daemon.table_cache(),
            paillier: daemon.table_cache(),
        }
    }

    pub(crate) async fn header(&self, version: &str) -> Result<Arc<Header>, Fault> {
        let load = async {
            let (store, path) = (&self.daemon.store, header_path(version));
            let stored = pb::TableHeader::decode(store.require(&path).await?).ok();
            stored.and_then(|stored| Header::check(stored).ok()).ok_or_else(|| store.damaged(&path))
        };
        self.headers.get(version, 1, load).await
    }

    /// What C2 regenerates its share of some rows from.
    pub(crate) async fn parts(
        &self,
        version: &str,
        pieces: &[pb::Piece],
    ) -> Result<Arc<Vec<Part>>, Fault> {
        let load = async {
            let parts: Vec<_> = parts(pieces).cloned().collect();
            let seeded = futures_util::stream::iter(parts).map(|mut part| async move {
                if part.encrypted_seed.is_empty() {
                    part.encrypted_seed =
                        self.daemon.store.require(&seed_path(&part.id)).await?.to_vec();
                }
                Ok::<_, Fault>(part)
            });
            seeded.buffered(SEEDS_READ_AHEAD).try_collect().await
        };
        self.parts.get(&pieces_key(version, pieces), pieces.len().max(1), load).await
    }

    /// C1's share of a whole table, or of a shard.
    pub(crate) async fn shares(
        &self,
        version: &str,
        header: &Header,
        pieces: &[pb::Piece],
    ) -> Result<Arc<shares::Table>, Fault> {
        if pieces.is_empty() {
            return self.read_shares(version, header, pieces).await.map(Arc::new);
        }
        let rows =
            parts(pieces).flat_map(|part| &part.segment_rows).map(|&rows| rows as usize).sum();
        let (weight, load) =
            (shares::table_memory(&header.shape, rows), self.read_shares(version, header, pieces));
        self.shares.get(&pieces_key(version, pieces), weight, load).await
    }

    /// The same, without the cache.
    pub(crate) async fn read_shares(
        &self,
        version: &str,
        Header { stored, shape, .. }: &Header,
        pieces: &[pb::Piece],
    ) -> Result<shares::Table, Fault> {
        let mut segments = Vec::new();
        for pb::Piece { part, earlier } in pieces {
            let part = pb::required(part.as_ref(), "part")?;
            let path = |index| segment_path(&part.id, Protocol::Shares, index);
            let numbered = (part.first_segment as usize..).zip(&part.segment_rows);
            segments.extend(numbered.map(|(index, &rows)| (path(index), rows, *earlier)));
        }
        let empty = || shares::Table::from_stored_codes(shape.clone(), &stored.shares_codes);
        self.load(version, segments, empty, shares::Table::push_stored).await
    }

    pub(crate) async fn paillier(
        &self,
        version: &Version,
        header: &Header,
    ) -> Result<Arc<paillier::Table>, Fault> {
        let Header { stored, shape, key } = header;
        let weight = paillier::table_memory(key, shape, manifest::rows(version) as usize);
        let empty = || paillier::Table::new(key.clone(), shape.clone(), &stored.paillier_codes);
        let mut segments = Vec::new();
        for part in &version.parts {
            let numbered = part.paillier_segments.iter().enumerate();
            segments.extend(
                numbered.map(|(i, &rows)| (segment_path(&part.id, Protocol::Paillier, i), rows, 0)),
            );
        }
        let load = self
            .load(&version.id, segments, empty, |table, rows, bytes, _| table.push(rows, bytes));
        self.paillier.get(&cache_key(version), weight, load).await
    }

    pub(crate) fn forget(&self, version: &str) {
        self.headers.forget(version);
        self.parts.forget(version);
        self.shares.forget(version);
        self.paillier.forget(version);
    }

    pub(crate) fn forget_idle(&self) {
        self.headers.forget_idle();
        self.parts.forget_idle();
        self.shares.forget_idle();
        self.paillier.forget_idle();
    }

    /// A segment has a path, its rows, and the rows of all the files before its own.
    async fn load<T: Send + 'static>(
        &self,
        version: &str,
        segments: Vec<(String, u32, u32)>,
        empty: impl FnOnce() -> Result<T, Error>,
        push: fn(&mut T, usize, &[u8], u32) -> Result<(), Error>,
    ) -> Result<T, Fault> {
        let store = &self.daemon.store;
        let mut reads = futures_util::stream::iter(segments)
            .map(|(path, rows, earlier)| async move {
                store.require(&path).await.map(|bytes| (bytes, rows, earlier, store.damaged(&path)))
            })
            .buffered(SEGMENTS_READ_AHEAD);
        let mut table = empty().map_err(|_| store.damaged(&header_path(version)))?;
        while let Some((bytes, rows, earlier, damaged)) = reads.try_next().await? {
            let grow = move || push(&mut table, rows as usize, &bytes, earlier).map(|()| table);
            table = compute(|| grow().map_err(|_| damaged)).await?;
        }
        Ok(table)
    }
}

fn cache_key(version: &Version) -> String {
    let last = version.parts.last().map_or("", |part| &part.id);
    format!("{}/{last}", version.id)
}

fn parts(pieces: &[pb::Piece]) -> impl Iterator<Item = &Part> {
    pieces.iter().filter_map(|piece| piece.part.as_ref())
}

fn pieces_key(version: &str, pieces: &[pb::Piece]) -> String {
    format!("{version}/{}", ticket::parts_digest(parts(pieces)))
}
