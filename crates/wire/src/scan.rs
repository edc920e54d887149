//! What some segments of a version hold: living rows, or whole groups of its index.

use ppknn_protocol::Shape;
use ppknn_protocol::shares::{Scan, group_segments};

use crate::Fault;
use crate::pb::opening::Part;

/// Checks the parts of a step, which the peer may have chosen. So a centre never passes for a row.
pub fn scan<'a>(
    (version, shape): (&str, &Shape),
    parts: impl IntoIterator<Item = &'a Part>,
) -> Result<Scan, Fault> {
    let bad = || Fault::invalid("malformed message: a bad list of segments");
    let (mut rows, mut dead, mut groups) = (0, 0, Vec::new());
    for part in parts {
        if !part.is_well_formed() {
            return Err(bad());
        }
        (rows, dead) = (rows + part.rows(), dead + part.dead.len() as u64);
        groups.push(is_indexed((version, shape), part).then(|| count_groups(shape, part)));
    }
    match groups[..] {
        _ if !(1..=Shape::MAX_ROWS as u64).contains(&rows) => Err(bad()),
        [Some(Some(groups))] => Ok(Scan::Groups(groups)),
        _ if groups.iter().all(Option::is_none) && dead < rows => {
            Ok(Scan::Rows((rows - dead) as usize))
        }
        _ => Err(bad()),
    }
}

/// One segment of a part.
pub struct Segment {
    /// Its number in its part.
    pub number: u32,
    /// Its stored rows.
    pub rows: u32,
    /// Those of them that are removed, rising.
    pub dead: Vec<u32>,
}

impl Part {
    /// Its stored rows.
    pub fn rows(&self) -> u64 {
        self.segment_rows.iter().map(|&rows| u64::from(rows)).sum()
    }

    /// Whether every segment has rows and a number, and the dead rows are among them, rising.
    pub fn is_well_formed(&self) -> bool {
        !self.segment_rows.contains(&0)
            && self.segment_rows.len() <= (u32::MAX - self.first_segment) as usize
            && self.dead.is_sorted_by(|a, b| a < b)
            && self.dead.last().is_none_or(|&last| u64::from(last) < self.rows())
    }

    /// Its segments, each with its own dead rows.
    pub fn segments(&self) -> impl Iterator<Item = Segment> {
        let (mut first, mut rest) = (0, &self.dead[..]);
        (self.first_segment..u32::MAX).zip(&self.segment_rows).map(move |(number, &rows)| {
            let end = first + u64::from(rows);
            let own;
            (own, rest) = rest.split_at(rest.partition_point(|&row| u64::from(row) < end));
            let dead = own.iter().map(|&row| u64::from(row).saturating_sub(first) as u32).collect();
            first = end;
            Segment { number, rows, dead }
        })
    }

    /// The same id and seed, with just this segment.
    pub fn starting_with(&self, segment: Segment) -> Self {
        let Segment { number: first_segment, rows, dead } = segment;
        let (id, encrypted_seed) = (self.id.clone(), self.encrypted_seed.clone());
        Self { id, encrypted_seed, first_segment, segment_rows: vec![rows], dead }
    }

    /// Adds the segment that follows its last.
    pub fn push(&mut self, segment: Segment) {
        if !segment.dead.is_empty() {
            let before = self.rows() as u32;
            self.dead.extend(segment.dead.iter().map(|row| before.saturating_add(*row)));
        }
        self.segment_rows.push(segment.rows);
    }
}

/// An index is a version's first part, which has the version's id.
pub fn is_indexed((version, shape): (&str, &Shape), part: &Part) -> bool {
    shape.index().is_some() && part.id == version
}

/// `None` unless the segments are whole groups.
pub(crate) fn count_groups(shape: &Shape, part: &Part) -> Option<usize> {
    let index = shape.index()?;
    let (group, first): (Vec<_>, _) =
        (group_segments(shape, index).collect(), part.first_segment as usize);
    let groups = part.segment_rows.chunks(group.len());
    let is_within =
        first.is_multiple_of(group.len()) && first / group.len() + groups.len() <= index.groups;
    (is_within && groups.clone().all(|each| each == group)).then_some(groups.len())
}

#[cfg(test)]
mod tests {
    use ppknn_protocol::{Format, Index, Task};

    use super::*;

    #[test]
    fn a_step_has_whole_groups_or_appended_rows_and_never_both() {
        let index = Index { rows: 1000, groups: 3, clusters: 2, room: 192 };
        let shape = Shape::new(vec![8; 2000], 27, 2).unwrap();
        let shape = &shape
            .in_format(Format::Three, Task::Classification, 0)
            .unwrap()
            .with_index(index)
            .unwrap();
        let part = |id: &str, first_segment, segment_rows: &[u32]| Part {
            id: id.into(),
            first_segment,
            segment_rows: segment_rows.into(),
            ..Part::default()
        };
        let of = |parts: &[Part]| scan(("v", shape), parts).ok();
        assert_eq!(of(&[part("v", 2, &[261, 125, 261, 125])]), Some(Scan::Groups(2)));
        assert_eq!(of(&[part("a", 0, &[5]), part("b", 1, &[2])]), Some(Scan::Rows(7)));
        let with_dead = |dead: &[u32]| Part { dead: dead.into(), ..part("a", 3, &[2, 3]) };
        assert_eq!(of(&[with_dead(&[1, 2, 4])]), Some(Scan::Rows(2)));
        let dead =
            Vec::from_iter(with_dead(&[1, 2, 4]).segments().map(|each| (each.number, each.dead)));
        assert_eq!(dead, [(3, vec![1]), (4, vec![0, 2])]);
        for dead in [&[2, 1][..], &[1, 1], &[5], &[0, 1, 2, 3, 4]] {
            assert_eq!(of(&[with_dead(dead)]), None, "{dead:?}");
        }
        for wrong in [
            &[part("v", 0, &[261])][..],
            &[part("v", 1, &[125, 261])],
            &[part("v", 1, &[261, 125])],
            &[part("v", 6, &[261, 125])],
            &[part("v", 0, &[261, 125]), part("a", 0, &[5])],
            &[part("v", 0, &[261, 125]), part("v", 2, &[261, 125])],
            &[part("a", 0, &[5, 0])],
            &[],
        ] {
            assert_eq!(of(wrong), None, "{wrong:?}");
        }
    }
}
