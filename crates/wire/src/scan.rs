//! What some segments of a version hold: rows, or whole groups of its index.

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
    let (mut rows, mut groups) = (0, Vec::new());
    for part in parts {
        if part.segment_rows.contains(&0) {
            return Err(bad());
        }
        rows += part.segment_rows.iter().map(|&rows| u64::from(rows)).sum::<u64>();
        groups.push(is_indexed((version, shape), part).then(|| count_groups(shape, part)));
    }
    match groups[..] {
        _ if !(1..=Shape::MAX_ROWS as u64).contains(&rows) => Err(bad()),
        [Some(Some(groups))] => Ok(Scan::Groups(groups)),
        _ if groups.iter().all(Option::is_none) => Ok(Scan::Rows(rows as usize)),
        _ => Err(bad()),
    }
}

/// An index is a version's first part, which has the version's id.
pub(crate) fn is_indexed((version, shape): (&str, &Shape), part: &Part) -> bool {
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
