//! Cuts a version into shards: runs of whole spans, whatever appends they came from.
//!
//! A shard has either groups of an index or rows. An append changes only the last shards, so the replicas' caches of the others stay good.

mod shard;
mod spans;

use ppknn_protocol::shares::{self, Scan};
use ppknn_protocol::{Index, Question, Shape};
use ppknn_wire::config::Limits;
use ppknn_wire::pb;
use ppknn_wire::pb::manifest::Version;

pub(crate) use self::shard::Shard;
use crate::limits::memory_for;
use crate::manifest;

/// The first shards are small, so that a table of a million rows already uses several cores.
const SMALL_SHARDS: usize = 8;
const SMALL_ROWS: usize = 1 << 18;
/// The rest are larger, since each shard costs its own rounds and mask parts.
const LARGE_ROWS: usize = 1 << 20;
/// A shard's rows may take this part of the memory for running batches.
const MEMORY_PARTS: usize = 8;
/// A query ranks few of a group's rows, so their shards' own costs weigh more, and they are larger.
const MEMORY_PARTS_FOR_GROUPS: usize = 3;
/// The most parts whose seeds C2 gets for one step.
pub(crate) const MAX_PIECES: usize = 4096;

/// All of a version, in the same spans as its shards.
pub(crate) fn whole(version: &Version, shape: &Shape, limits: &Limits) -> Shard {
    cut_by(version, (shape, limits), |_, _, _| false).swap_remove(0)
}

/// Shards that suit the limits, each with enough rows for any list.
pub(crate) fn shards(version: &Version, shape: &Shape, limits: &Limits) -> Vec<Shard> {
    if !shape.format().has_lists() {
        return vec![whole(version, shape, limits)];
    }
    let [small, large] = most_rows(shape, limits);
    let stored: u64 = version.parts.iter().map(manifest::stored_rows).sum();
    let mut left = stored as usize - manifest::dead_rows(version);
    let groups = shape.index().map_or(0, |index| groups_in_a_shard((shape, index), limits));
    let mut shards = cut_by(version, (shape, limits), |index, shard, next| {
        let (most, rest) =
            (if index < SMALL_SHARDS { small } else { large }, left - shard.living());
        // A small rest is not worth a shard of its own.
        let is_full = shard.rows + next.rows > most && rest > most / 4;
        let ends = match shard.is_indexed {
            true => shard.spans.len() == groups || !next.is_group,
            false => {
                (is_full || shard.pieces.len() >= MAX_PIECES)
                    && shard.living().min(rest) >= Question::MAX_LISTED
            }
        };
        left = if ends { rest } else { left };
        ends
    });
    // A tail whose rows are all removed.
    shards.pop_if(|last| last.scan() == Scan::Rows(0));
    shards
}

/// The most that one step of a batch on these shards needs: a shard's list, or the merge.
pub(crate) fn step_memory(
    shape: &Shape,
    shards: &[Shard],
    queries: usize,
    question: Question,
) -> usize {
    let largest = shards.iter().map(|shard| memory_for(shape, shard.scan(), queries)).max();
    let merge =
        (shards.len() > 1).then(|| shares::merge_memory(shape, shards.len(), queries, question));
    largest.max(merge).unwrap_or(0)
}

/// The rows that one query ranks in all.
pub(crate) fn ranked_rows(shape: &Shape, shards: &[Shard]) -> usize {
    shards.iter().map(|shard| shard.scan().ranked(shape)).sum()
}

/// As few shards as the limits allow, all about as large.
fn groups_in_a_shard((shape, index): (&Shape, Index), limits: &Limits) -> usize {
    let memory = (limits.query_memory_mib.get() as usize) << 20;
    let most = match limits.shard_rows as usize {
        0 => memory / MEMORY_PARTS_FOR_GROUPS / shares::sealed_memory(shape, Scan::Groups(1)),
        rows => rows / index.group_rows(),
    };
    let mut most = most.clamp(1, Shape::MAX_ROWS / index.group_rows()).min(index.groups);
    while most > 1 && memory_for(shape, Scan::Groups(most), 1) > memory {
        most = most * 3 / 4;
    }
    index.groups.div_ceil(index.groups.div_ceil(most))
}

/// Those of the first shards, and of the others.
fn most_rows(shape: &Shape, limits: &Limits) -> [usize; 2] {
    if limits.shard_rows > 0 {
        return [limits.shard_rows as usize; 2];
    }
    let memory = (limits.query_memory_mib.get() as usize) << 20;
    let mut by_bytes = LARGE_ROWS.min(memory / MEMORY_PARTS / shares::rows_len(shape, 1));
    // One query must fit even on a shard that has taken in a small rest.
    while by_bytes > SMALL_ROWS / 64 && memory_for(shape, Scan::Rows(by_bytes / 4 * 5), 1) > memory
    {
        by_bytes = by_bytes / 4 * 3;
    }
    [by_bytes.min(SMALL_ROWS), by_bytes]
}

/// `ends` is given a shard's index, the shard so far, and the next span.
fn cut_by(
    version: &Version,
    (shape, limits): (&Shape, &Limits),
    mut ends: impl FnMut(usize, &Shard, spans::Span) -> bool,
) -> Vec<Shard> {
    let most_together = most_rows(shape, limits)[0].min(shares::Span::BLOCK_ROWS);
    let (mut spans, mut left_in_span) =
        (spans::spans(version, shape, most_together).into_iter(), 0);
    let (mut shards, mut shard, mut earlier) = (Vec::new(), Shard::default(), 0u32);
    for part in &version.parts {
        let outline = manifest::outline(part, pb::Protocol::Shares);
        for segment in outline.segments() {
            if left_in_span == 0
                && let Some(span) = spans.next()
            {
                if ends(shards.len(), &shard, span) {
                    let first_row = shard.first_row + shard.rows as u64;
                    shards.push(std::mem::replace(
                        &mut shard,
                        Shard { first_row, ..Shard::default() },
                    ));
                }
                shard.spans.push(span.segments);
                shard.is_indexed = span.is_group;
                left_in_span = span.segments;
            }
            left_in_span -= 1;
            shard.push((&outline, earlier), segment);
        }
        earlier = earlier.saturating_add(manifest::file_rows(part) as u32);
    }
    shards.push(shard);
    shards
}

#[cfg(test)]
mod tests {
    use ppknn_protocol::{Format, Task};
    use ppknn_wire::pb::manifest::Part;

    use super::*;

    pub(super) fn version(parts: impl IntoIterator<Item = Vec<u32>>) -> Version {
        let part = |(shares_segments, id): (Vec<u32>, u32)| {
            let rows = shares_segments.iter().copied().map(u64::from).sum();
            Part { id: id.to_string(), rows, shares_segments, ..Part::default() }
        };
        Version { parts: parts.into_iter().zip(0..).map(part).collect(), ..Version::default() }
    }

    pub(super) fn shape() -> Shape {
        Shape::new(vec![5; 16], 14, 4)
            .unwrap()
            .in_format(Format::Three, Task::Classification, 0)
            .unwrap()
    }

    fn sizes(parts: impl IntoIterator<Item = Vec<u32>>, memory_mib: u32) -> Vec<usize> {
        let version = version(parts);
        let limits =
            Limits { query_memory_mib: memory_mib.try_into().unwrap(), ..Limits::default() };
        let shards = shards(&version, &shape(), &limits);
        let spans: Vec<_> = shards.iter().flat_map(|shard| shard.spans.clone()).collect();
        assert_eq!(spans, whole(&version, &shape(), &limits).spans);
        let mut segments = std::collections::HashSet::new();
        let rows = shards.iter().fold(0, |before, shard| {
            assert_eq!(shard.first_row, before);
            for part in shard.pieces.iter().flat_map(|piece| &piece.part) {
                let mut numbers = (part.first_segment..).take(part.segment_rows.len());
                assert!(numbers.all(|number| segments.insert((&part.id, number))));
            }
            before + shard.rows as u64
        });
        assert_eq!(rows, manifest::rows(&version));
        shards.iter().map(|shard| shard.rows).collect()
    }

    #[test]
    fn a_table_is_cut_by_rows_and_by_bytes_and_a_small_rest_joins_the_last_shard() {
        assert_eq!(sizes([vec![50_000; 6]], 2048), [300_000]);
        assert_eq!(sizes([vec![50_000; 20], vec![7]], 2048), [250_000, 250_000, 250_000, 250_007]);
        assert!(
            sizes([vec![50_000; 200]], 256).iter().all(|rows| (250_000..=800_000).contains(rows))
        );
        assert_eq!(sizes([vec![60], vec![4000], vec![4000], vec![60]], 1), [4060, 4060]);
    }

    #[test]
    fn groups_are_dealt_evenly_and_the_tail_has_shards_of_its_own() {
        let index = Index { rows: 9000, groups: 5, clusters: 4, room: 512 };
        let shape = shape().with_index(index).unwrap();
        let version = version([vec![2052; 5], vec![3], vec![4]]);
        let scans = |shard_rows| {
            let shards = shards(&version, &shape, &Limits { shard_rows, ..Limits::default() });
            shards.iter().map(Shard::scan).collect::<Vec<_>>()
        };
        assert_eq!(scans(0), [Scan::Groups(5), Scan::Rows(7)]);
        assert_eq!(scans(9000), [Scan::Groups(3), Scan::Groups(2), Scan::Rows(7)]);
        assert_eq!(scans(100)[3..], [Scan::Groups(1), Scan::Groups(1), Scan::Rows(7)]);
    }

    #[test]
    fn some_rows_of_a_shard_come_in_runs_of_whole_spans() {
        let mut version = version([vec![900; 5], vec![30]]);
        version.parts[0].dead = vec![5, 1801, 3601];
        let whole = whole(&version, &shape(), &Limits::default());
        let runs = |wanted: &[std::ops::Range<u64>]| {
            let outline = |run: &Shard| {
                Vec::from_iter(run.parts().map(|part| (part.first_segment, part.dead.clone())))
            };
            Vec::from_iter(
                whole
                    .spans_with(wanted)
                    .iter()
                    .map(|run| (run.living(), run.spans.clone(), outline(run))),
            )
        };
        let end = vec![(2, vec![1, 1801]), (0, vec![])];
        assert_eq!(runs(&[1800..1801, 3600..9999]), [(2728, vec![2, 1, 1], end)]);
        assert_eq!(
            Vec::from_iter(runs(&[1799..1800, 4500..4501]).iter().map(|run| run.0)),
            [1799, 30]
        );
        assert!(runs(&[4530..4531, 9000..9999]).is_empty());
    }

    #[test]
    fn every_shard_has_living_rows_for_any_list() {
        let mut version = version(vec![vec![150]; 4]);
        (version.parts[0].dead, version.parts[3].dead) = ((0..60).collect(), (0..149).collect());
        let shards = shards(&version, &shape(), &Limits { shard_rows: 150, ..Limits::default() });
        assert_eq!(Vec::from_iter(shards.iter().map(Shard::living)), [240, 151]);
    }

    #[test]
    fn an_append_leaves_the_earlier_shards_as_they_were() {
        let (before, after) =
            (sizes([vec![50_000; 90]], 2048), sizes([vec![50_000; 90], vec![50_000; 30]], 2048));
        assert_eq!(before[..before.len() - 1], after[..before.len() - 1]);
    }

    #[test]
    fn many_small_appends_make_few_shards_and_the_most_rows_fit() {
        assert_eq!(sizes(vec![vec![10]; 4000], 2048), [40_000]);
        assert_eq!(sizes(vec![vec![10]; 10_000], 2048).len(), 3);
        assert!(sizes(vec![vec![50_000; 1000]; 85], 2048).len() < 4500);
    }
}
