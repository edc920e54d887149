//! The spans of a step: runs of its segments, each sealed and stored as one. A group of an index is
//! always one span.

use std::collections::HashSet;

use ppknn_protocol::Shape;
use ppknn_protocol::shares::{self, Scan, Span};
use ppknn_wire::pb::opening::Part;
use ppknn_wire::scan::{is_indexed, scan};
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
    /// Cuts all segments of `parts` into spans of so many each. The peer may have chosen both. A span
    /// with no living row is left out.
    pub fn all(
        (table, shape): (&pb::VersionRef, &Shape),
        parts: &[Part],
        spans: &[u32],
    ) -> Result<Vec<Self>, Fault> {
        let mut ids = HashSet::new();
        for part in parts {
            names::check_version(&pb::VersionRef { version: part.id.clone(), ..table.clone() })?;
            let is_sound =
                !part.segment_rows.is_empty() && part.encrypted_seed.len() <= MOST_SEED_BYTES;
            if !ids.insert(&part.id) || !is_sound {
                return Err(bad());
            }
        }
        let (version, least) = (&table.version[..], shares::sealed_memory(shape, Scan::Rows(1)));
        let mut room = 2 * shares::sealed_memory(shape, scan((version, shape), parts)?)
            + MOST_WASTE.max(64 * least);
        let mut segments = (0..)
            .zip(parts)
            .flat_map(|(index, part)| part.segments().map(move |each| (index, each)));
        let mut places = Vec::new();
        for count in spans.iter().map(|&count| count as usize) {
            let (mut own, mut last): (Vec<Part>, _) = (Vec::new(), None);
            for _ in 0..count {
                let (index, segment) =
                    segments.next().filter(|_| count <= Span::BLOCK_ROWS).ok_or_else(bad)?;
                match own.last_mut().filter(|_| last == Some(index)) {
                    Some(part) => part.push(segment),
                    None => own.push(parts[index].starting_with(segment)),
                }
                last = Some(index);
            }
            let first_part = last.ok_or_else(bad)? + 1 - own.len();
            let Some(span) = span((version, shape), &own, count)? else { continue };
            room = room.checked_sub(span.memory()).ok_or_else(bad)?;
            places.push(Self {
                slot: slot(&own[0].id, own[0].first_segment),
                first_part,
                parts: own,
                span,
            });
        }
        if segments.next().is_none() { Ok(places) } else { Err(bad()) }
    }

    /// What those spans take beyond the estimate for their rows. Only returned words make that much.
    pub fn surplus(
        table: (&pb::VersionRef, &Shape),
        parts: &[Part],
        spans: &[u32],
    ) -> Result<usize, Fault> {
        let (version, shape) = (&table.0.version[..], table.1);
        if shape.returned_words() == 0 {
            return Ok(0);
        }
        let all: usize =
            Self::all(table, parts, spans)?.iter().map(|place| place.span.memory()).sum();
        Ok(all.saturating_sub(shares::sealed_memory(shape, scan((version, shape), parts)?)))
    }
}

/// `None` for rows that are all removed.
fn span(
    (version, shape): (&str, &Shape),
    parts: &[Part],
    segments: usize,
) -> Result<Option<Span>, Fault> {
    let is_gone =
        |part: &Part| part.dead.len() as u64 == part.rows() && !is_indexed((version, shape), part);
    if parts.iter().all(is_gone) {
        return Ok(None);
    }
    let (cover, stored) = (ticket::parts_digest(parts), parts.iter().map(Part::rows).sum::<u64>());
    match (scan((version, shape), parts)?, shape.index()) {
        (Scan::Groups(1), Some(index)) => Ok(Some(Span::of_group(shape, version, cover, index))),
        (Scan::Rows(rows), _) if fits_one_span(shape, segments, stored as usize) => {
            Ok(Some(Span::of_rows(shape, version, cover, rows)))
        }
        _ => Err(bad()),
    }
}

fn bad() -> Fault {
    Fault::invalid("malformed message: bad spans")
}

pub(super) fn slot(part: &str, first_segment: u32) -> String {
    format!("{part}-{first_segment}")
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
