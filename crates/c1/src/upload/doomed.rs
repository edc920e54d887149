//! Finds the living rows that a removal, an update or a repeated id is about, by their tags.

use std::collections::HashMap;

use futures_util::{StreamExt, TryStreamExt, stream};
use ppknn_wire::Fault;
use ppknn_wire::pb::manifest::{Place, Version};
use ppknn_wire::tags::{ROWS_AT_ONCE, Tag};

use crate::tables::Header;
use crate::{C1, manifest};

const READ_AHEAD: usize = 16;

/// What some tags match.
#[derive(Default)]
pub(super) struct Matches {
    /// Each row once.
    pub(super) places: Vec<Place>,
    /// The index of the first tag that a living row has, and of the first that none has.
    pub(super) first_known: Option<u64>,
    pub(super) first_unknown: Option<u64>,
}

impl C1 {
    pub(super) async fn match_tags(
        &self,
        (version, header): (&Version, &Header),
        tags: &[Tag],
    ) -> Result<Matches, Fault> {
        if tags.is_empty() {
            return Ok(Matches::default());
        }
        let (mut is_known, len) =
            (HashMap::<_, _>::from_iter(tags.iter().map(|tag| (*tag, false))), header.tags_len());
        // Tags are uniform, so their first bits rule out nearly all others at once.
        let (mut sieve, slot) =
            (vec![false; 1 << 16], |tag: &Tag| usize::from(u16::from_le_bytes([tag[0], tag[1]])));
        tags.iter().for_each(|tag| sieve[slot(tag)] = true);
        let mut objects = Vec::new();
        for (at, part) in version.parts.iter().enumerate() {
            let rows = manifest::stored_rows(part) as usize;
            objects.extend(
                (0..rows)
                    .step_by(ROWS_AT_ONCE)
                    .map(|first| (at, first, ROWS_AT_ONCE.min(rows - first))),
            );
        }
        let mut reads = stream::iter(objects)
            .map(|(at, first, rows)| async move {
                let read = self.tables.tags(
                    (&version.id, &version.parts[at].id),
                    first / ROWS_AT_ONCE,
                    rows * len,
                );
                read.await.map(|bytes| (at, first as u32, bytes))
            })
            .buffered(READ_AHEAD);
        let mut places = Vec::new();
        while let Some((at, first, bytes)) = reads.try_next().await? {
            for (own, row) in bytes.chunks(len).zip(first..) {
                let mut is_matched = false;
                for tag in own.as_chunks().0.iter().filter(|tag| sieve[slot(tag)]) {
                    if let Some(is_known) = is_known.get_mut(tag)
                        && version.parts[at].dead.binary_search(&row).is_err()
                    {
                        (*is_known, is_matched) = (true, true);
                    }
                }
                places.extend(is_matched.then_some(Place { part: at as u32, row }));
            }
        }
        let first =
            |wanted: bool| tags.iter().position(|tag| is_known[tag] == wanted).map(|at| at as u64);
        Ok(Matches { places, first_known: first(true), first_unknown: first(false) })
    }
}
