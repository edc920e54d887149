//! The stored objects of a table, and reading them into memory.

use std::sync::Arc;

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt};
use ppknn_crypto::paillier::PublicKey;
use ppknn_daemon::{Cache, Daemon, compute};
use ppknn_protocol::shares::{self, Party};
use ppknn_protocol::{Error, Shape, Task, paillier};
use ppknn_wire::pb::Protocol;
use ppknn_wire::pb::manifest::Version;
use ppknn_wire::pb::opening::Part;
use ppknn_wire::scan::{Segment, is_indexed};
use ppknn_wire::tags::Tag;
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

pub(crate) fn tags_path(upload: &str, index: usize) -> String {
    format!("{}/tags-{index}", folder(upload))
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
            && stored.tags <= if shape.format().is_guarded() { 2 } else { 0 }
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

    /// The bytes of one row's tags.
    pub(crate) fn tags_len(&self) -> usize {
        self.stored.tags as usize * size_of::<Tag>()
    }

    pub(crate) fn has_ids(&self) -> bool {
        self.stored.tags == 2
    }

    pub(crate) fn has(&self, form: Protocol) -> bool {
        self.forms().any(|stored| stored == form)
    }
}

/// Tables in memory. An append or a removal changes the key, so no entry is ever stale.
pub(crate) struct Tables {
    daemon: Arc<Daemon>,
    headers: Cache<Header>,
    parts: Cache<Vec<Part>>,
    tags: Arc<Cache<Bytes>>,
    shares: Arc<Cache<shares::Table>>,
    paillier: Arc<Cache<paillier::Table>>,
}

impl Tables {
    pub(crate) fn new(daemon: &Arc<Daemon>) -> Self {
        Self {
            daemon: daemon.clone(),
            headers: Cache::new(CACHED_HEADERS),
            parts: Cache::new(CACHED_SEEDS),
            tags: daemon.table_cache(),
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

    /// The tags of some of a part's rows. Those of removed rows may or may not be there.
    pub(crate) async fn tags(
        &self,
        (version, part): (&str, &str),
        index: usize,
        len: usize,
    ) -> Result<Arc<Bytes>, Fault> {
        let (store, path) = (&self.daemon.store, tags_path(part, index));
        let load = async {
            Some(store.require(&path).await?)
                .filter(|tags| tags.len() == len)
                .ok_or_else(|| store.damaged(&path))
        };
        self.tags.get(&format!("{version}/{path}"), len, load).await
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
        let rows = parts(pieces).map(Part::rows).sum::<u64>() as usize;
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
            let origin = (*earlier, is_indexed((version, shape), part));
            segments.extend(stored_segments(part, Protocol::Shares).map(|each| (each, origin)));
        }
        let empty = || shares::Table::from_stored_codes(shape.clone(), &stored.shares_codes);
        self.load(
            version,
            segments,
            empty,
            |table, Segment { rows, dead, .. }, bytes, (earlier, is_group)| {
                table.push_stored(*rows as usize, bytes, earlier)?;
                if is_group {
                    table.void_rows(dead, Party::C1)
                } else {
                    table.drop_rows(dead)
                }
                Ok(())
            },
        )
        .await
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
            let part = manifest::outline(part, Protocol::Paillier);
            segments.extend(stored_segments(&part, Protocol::Paillier).map(|each| (each, ())));
        }
        let load = self.load(&version.id, segments, empty, |table, segment, bytes, ()| {
            let living = Vec::from_iter(living(segment, bytes));
            if living.is_empty() { Ok(()) } else { table.push(living.len(), &living.concat()) }
        });
        self.paillier.get(&cache_key(version), weight, load).await
    }

    pub(crate) fn forget(&self, version: &str) {
        self.headers.forget(version);
        self.parts.forget(version);
        self.tags.forget(version);
        self.shares.forget(version);
        self.paillier.forget(version);
    }

    pub(crate) fn forget_idle(&self) {
        self.headers.forget_idle();
        self.parts.forget_idle();
        self.tags.forget_idle();
        self.shares.forget_idle();
        self.paillier.forget_idle();
    }

    /// Each segment has a path, and whatever `push` must know of where it comes from.
    async fn load<T: Send + 'static, O: Send + 'static>(
        &self,
        version: &str,
        segments: Vec<((String, Segment), O)>,
        empty: impl FnOnce() -> Result<T, Error>,
        push: fn(&mut T, &Segment, &[u8], O) -> Result<(), Error>,
    ) -> Result<T, Fault> {
        let store = &self.daemon.store;
        let mut reads = futures_util::stream::iter(segments)
            .map(|((path, segment), origin)| async move {
                store
                    .require(&path)
                    .await
                    .map(|bytes| (bytes, segment, origin, store.damaged(&path)))
            })
            .buffered(SEGMENTS_READ_AHEAD);
        let mut table = empty().map_err(|_| store.damaged(&header_path(version)))?;
        while let Some((bytes, segment, origin, damaged)) = reads.try_next().await? {
            if bytes.is_empty() || !bytes.len().is_multiple_of(segment.rows as usize) {
                return Err(damaged);
            }
            // Only erasure leaves a row of zeros, so it was removed after the manifest was read.
            if living(&segment, &bytes).any(|row| row.iter().all(|&byte| byte == 0)) {
                return Err(Fault::old_version(""));
            }
            let grow = move || push(&mut table, &segment, &bytes, origin).map(|()| table);
            table = compute(|| grow().map_err(|_| damaged)).await?;
        }
        Ok(table)
    }
}

pub(crate) fn stored_segments(
    part: &Part,
    form: Protocol,
) -> impl Iterator<Item = (String, Segment)> {
    part.segments()
        .map(move |segment| (segment_path(&part.id, form, segment.number as usize), segment))
}

fn living<'a>(segment: &Segment, bytes: &'a [u8]) -> impl Iterator<Item = &'a [u8]> {
    let rows = bytes.chunks(bytes.len() / segment.rows as usize).zip(0..);
    rows.filter(|each| segment.dead.binary_search(&each.1).is_err()).map(|each| each.0)
}

fn cache_key(version: &Version) -> String {
    let last = version.parts.last().map_or("", |part| &part.id);
    format!("{}/{last}/{}", version.id, manifest::dead_rows(version))
}

fn parts(pieces: &[pb::Piece]) -> impl Iterator<Item = &Part> {
    pieces.iter().filter_map(|piece| piece.part.as_ref())
}

fn pieces_key(version: &str, pieces: &[pb::Piece]) -> String {
    format!("{version}/{}", ticket::parts_digest(parts(pieces)))
}
