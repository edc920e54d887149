//! The spans of a step: runs of its segments, each sealed and stored as one. A group of an index is
//! always one span.

use std::collections::HashSet;

use ppknn_protocol::Shape;
use ppknn_protocol::shares::{self, Scan, Span};
use ppknn_wire::pb::opening::Part;
use ppknn_wire::transport::MAX_PAYLOAD;
use ppknn_wire::{Fault, names, pb, ticket};

/// The most stored bytes of a span, which are in memory while it is sealed.
const MOST_BYTES: usize = 8 * MAX_PAYLOAD;

/// A seed under the longest Paillier key. Each span keeps a copy.
const MOST_SEED_BYTES: usize = 1024;

/// What very small spans may waste, since each takes a whole block's keys.
const MOST_WASTE: usize = 64 << 20;

/// One span of a step.
#[derive(Clone)]
pub struct Place {
    /// The name of its first segment.
    pub slot: String,
    /// The index of its first part among the step's.
    pub first_part: usize,
    /// Its segments of that part and the next ones.
    pub parts: Vec<Part>,
    pub(super) span: Span,
}

/// Whether segments with these rows in all may be sealed together. So what a cloud stores for a
/// version is at most one segment or one block for each of its segments.
pub fn fits_one_span(shape: &Shape, segments: usize, rows: usize) -> bool {
    (segments == 1 || rows <= Span::BLOCK_ROWS) && shares::rows_len(shape, rows) <= MOST_BYTES
}

impl Place {
    /// Cuts all segments of `parts` into spans of so many each. The peer may have chosen both.
    pub fn all(
        (table, shape): (&pb::VersionRef, &Shape),
        parts: &[Part],
        spans: &[u32],
    ) -> Result<Vec<Self>, Fault> {
        let bad = || Fault::invalid("malformed message: bad spans");
        let mut ids = HashSet::new();
        for Part { id, segment_rows, encrypted_seed, first_segment } in parts {
            names::check_version(&pb::VersionRef { version: id.clone(), ..table.clone() })?;
            let has_rows = !segment_rows.is_empty() && !segment_rows.contains(&0);
            let has_numbers = segment_rows.len() <= (u32::MAX - first_segment) as usize;
            if !ids.insert(id)
                || !has_rows
                || !has_numbers
                || encrypted_seed.len() > MOST_SEED_BYTES
            {
                return Err(bad());
            }
        }
        let mut segments = parts.iter().enumerate().flat_map(|(index, part)| {
            let numbers = part.first_segment..u32::MAX;
            numbers.zip(&part.segment_rows).map(move |(number, &rows)| (index, number, rows))
        });
        let scan = ppknn_wire::scan((&table.version, shape), parts)?;
        let least = shares::sealed_memory(shape, Scan::Rows(1));
        let mut room = 2 * shares::sealed_memory(shape, scan) + MOST_WASTE.max(64 * least);
        let places = spans.iter().map(|&count| {
            let run: Vec<_> =
                segments.by_ref().take(Span::BLOCK_ROWS.min(count as usize)).collect();
            if run.is_empty() || run.len() != count as usize {
                return Err(bad());
            }
            let own = run.chunk_by(|a, b| a.0 == b.0).map(|run| Part {
                id: parts[run[0].0].id.clone(),
                encrypted_seed: parts[run[0].0].encrypted_seed.clone(),
                first_segment: run[0].1,
                segment_rows: run.iter().map(|segment| segment.2).collect(),
            });
            let parts: Vec<_> = own.collect();
            let (version, cover) = (&table.version, ticket::parts_digest(&parts));
            let span = match (ppknn_wire::scan((version, shape), &parts)?, shape.index()) {
                (Scan::Groups(1), Some(index)) => Span::of_group(shape, version, cover, index),
                (Scan::Rows(rows), _) if fits_one_span(shape, run.len(), rows) => {
                    Span::of_rows(shape, version, cover, rows)
                }
                _ => return Err(bad()),
            };
            room = room.checked_sub(span.memory()).ok_or_else(bad)?;
            Ok(Self { slot: slot(&parts[0]), first_part: run[0].0, parts, span })
        });
        let places = places.collect::<Result<_, _>>()?;
        if segments.next().is_none() { Ok(places) } else { Err(bad()) }
    }
}

pub(super) fn slot(part: &Part) -> String {
    format!("{}-{}", part.id, part.first_segment)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spans_cover_the_segments_once_and_cannot_be_countless() {
        let table = &pb::VersionRef { dataset: "d".into(), version: "0".repeat(32) };
        let shape = &Shape::new(vec![4; 4], 10, 2).unwrap();
        let places = |segment_rows: Vec<u32>, spans: &[u32]| {
            let part = Part { id: table.version.clone(), segment_rows, ..Part::default() };
            Place::all((table, shape), &[part], spans).map(|places| places.len()).ok()
        };
        assert_eq!(places(vec![900, 900, 5000], &[2, 1]), Some(2));
        for wrong in [&[2][..], &[1, 2], &[2, 0, 1], &[2, 1, 1], &[u32::MAX]] {
            assert_eq!(places(vec![900, 900, 5000], wrong), None);
        }
        assert_eq!(places(vec![1; 100_000], &[1; 100_000]), None);
        let last = Part {
            id: table.version.clone(),
            first_segment: u32::MAX,
            segment_rows: vec![1],
            ..Part::default()
        };
        assert!(Place::all((table, shape), &[last], &[]).is_err());
    }
}
