//! The objects of an upload that is not yet committed, each checked as it arrives.

use std::sync::Arc;

use ppknn_daemon::store::Store;
use ppknn_protocol::{Format, Shape, paillier, shares};
use ppknn_wire::pb::Protocol;
use ppknn_wire::pb::manifest::Part;
use ppknn_wire::pb::upload_request::{Begin, Segment};
use ppknn_wire::tags::{ROWS_AT_ONCE, Tag};
use ppknn_wire::transport::MAX_PAYLOAD;
use ppknn_wire::{Fault, pb, seeds};
use prost::Message;

use crate::manifest;
use crate::tables::{self, Header};

pub(super) struct Draft<'a> {
    store: &'a Store,
    pub(super) header: Arc<Header>,
    earlier: Vec<Part>,
    part: Part,
    /// The rows whose tags have come.
    tagged: usize,
}

impl<'a> Draft<'a> {
    /// Starts a version.
    pub(super) async fn new(
        store: &'a Store,
        id: &str,
        begin: &Begin,
        header: pb::TableHeader,
    ) -> Result<Self, Fault> {
        let header = Header::check(header)?;
        if header.shape.format() > pb::common_format(begin.format) {
            return Err(malformed("a header of a later format than was announced"));
        }
        store.put(&tables::header_path(id), &header.stored.encode_to_vec()).await?;
        Ok(Self::append(store, id, begin, Arc::new(header), Vec::new()))
    }

    /// Starts a part that follows `earlier`.
    pub(super) fn append(
        store: &'a Store,
        id: &str,
        begin: &Begin,
        header: Arc<Header>,
        earlier: Vec<Part>,
    ) -> Self {
        let is_numbered = header.shape.format().has_lists();
        let dropped_rows = if is_numbered { begin.dropped_rows } else { 0 };
        let part = Part { id: id.to_owned(), dropped_rows, ..Part::default() };
        Self { store, header, earlier, part, tagged: 0 }
    }

    pub(super) fn set_seed(&mut self, seed: Vec<u8>) -> Result<(), Fault> {
        let expected = self.header.has(Protocol::Shares) && self.part.encrypted_seed.is_empty();
        let is_well_formed = match self.header.shape.format().is_guarded() {
            true => seed.len() == seeds::SEALED_LEN,
            false => self.header.key.read_ciphertexts(&seed, 1).is_ok(),
        };
        if !expected || !is_well_formed {
            return Err(malformed("a bad seed"));
        }
        self.part.encrypted_seed = seed;
        Ok(())
    }

    pub(super) async fn add(&mut self, segment: Segment, max_bytes: u64) -> Result<(), Fault> {
        let (form, rows, len) = (segment.form(), segment.rows as usize, segment.data.len());
        let Header { shape, key, .. } = &*self.header;
        if !self.header.has(form) || !(1..=Shape::MAX_ROWS).contains(&rows) || len > MAX_PAYLOAD {
            return Err(malformed("a bad segment"));
        }
        let (segments, expected) = match form {
            Protocol::Paillier => {
                (&mut self.part.paillier_segments, paillier::rows_len(key, shape, rows))
            }
            _ => (&mut self.part.shares_segments, shares::rows_len(shape, rows)),
        };
        if len != expected {
            return Err(malformed("a segment of the wrong length"));
        }
        // Returned words are sealed in whole runs, however short a segment is. An index's are checked apart.
        let is_run_wasted = |&rows: &u32| {
            shape.returned_words() > 0 && shares::rows_len(shape, rows as usize) < MAX_PAYLOAD / 2
        };
        let is_index = shape.index().is_some() && self.earlier.is_empty();
        if form == Protocol::Shares && !is_index && segments.last().is_some_and(is_run_wasted) {
            return Err(malformed("a short segment that is not the last"));
        }
        let path = tables::segment_path(&self.part.id, form, segments.len());
        segments.push(segment.rows);
        self.part.bytes += len as u64;
        manifest::check_size(
            self.earlier.iter().chain([&self.part]),
            self.header.shape.format(),
            max_bytes,
        )?;
        self.store.put(&path, &segment.data).await
    }

    /// Stores the next rows' tags. Returns those of their ids, if other rows may have the same.
    pub(super) async fn add_tags(&mut self, tags: &[u8]) -> Result<Vec<Tag>, Fault> {
        let len = self.header.tags_len();
        let rows = tags.len().checked_div(len).filter(|rows| rows * len == tags.len()).unwrap_or(0);
        let sent = self.header.forms().map(|form| manifest::outline(&self.part, form).rows()).max();
        let follows =
            self.tagged.is_multiple_of(ROWS_AT_ONCE) && Some((self.tagged + rows) as u64) <= sent;
        if !(1..=ROWS_AT_ONCE).contains(&rows) || !follows {
            return Err(malformed("bad tags"));
        }
        self.store.put(&tables::tags_path(&self.part.id, self.tagged / ROWS_AT_ONCE), tags).await?;
        (self.tagged, self.part.bytes) = (self.tagged + rows, self.part.bytes + tags.len() as u64);
        let ids = tags.as_chunks().0.iter().skip(1).step_by(2).copied();
        Ok(ids.filter(|_| self.header.has_ids() && !self.earlier.is_empty()).collect())
    }

    /// Checks that every form has the same rows, and returns the part for the manifest.
    pub(super) async fn finish(mut self) -> Result<(Part, Format), Fault> {
        let count = |form| manifest::segments(&self.part, form).iter().map(|&n| u64::from(n)).sum();
        let counts: Vec<u64> = self.header.forms().map(count).collect();
        self.part.rows = counts.iter().copied().max().unwrap_or(0);
        let lacks_seed = self.header.has(Protocol::Shares) && self.part.encrypted_seed.is_empty();
        let lacks_tags = self.header.tags_len() > 0 && self.tagged as u64 != self.part.rows;
        if lacks_seed
            || lacks_tags
            || counts.iter().any(|&rows| rows == 0 || rows != self.part.rows)
        {
            return Err(malformed("a commit before the whole table"));
        }
        if let Some(index) = self.header.shape.index().filter(|_| self.earlier.is_empty()) {
            let group = shares::group_segments(&self.header.shape, index);
            let all = std::iter::repeat_n(group, index.groups).flatten();
            if !all.eq(self.part.shares_segments.iter().copied()) {
                return Err(malformed("segments that are not the index's groups"));
            }
            self.part.rows = index.rows as u64;
        }
        // Every query reads the manifest, which must stay small however many appends there are.
        let is_append = !self.earlier.is_empty() && self.header.shape.format().has_lists();
        if is_append && self.header.has(Protocol::Shares) {
            let seed = std::mem::take(&mut self.part.encrypted_seed);
            self.store.put(&tables::seed_path(&self.part.id), &seed).await?;
        }
        Ok((self.part, self.header.shape.format()))
    }
}

pub(super) fn malformed(what: &str) -> Fault {
    Fault::invalid(format!("malformed message: {what}"))
}
