//! Groups a version's segments into the spans that are sealed as one.
//!
//! Every block costs each query some work, so small segments are sealed together. Yet an append
//! should seal little more than its own rows.

use ppknn_daemon::sealing::fits_one_span;
use ppknn_protocol::Shape;
use ppknn_protocol::shares::group_segments;
use ppknn_wire::pb::manifest::Version;

/// How many small spans become one.
const FAN: usize = 8;

/// A run of segments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Span {
    pub(super) segments: u32,
    pub(super) rows: usize,
    pub(super) is_group: bool,
}

/// Segments share a span up to `most_rows`.
pub(super) fn spans(version: &Version, shape: &Shape, most_rows: usize) -> Vec<Span> {
    let fits = |rows: usize| rows <= most_rows && fits_one_span(shape, 2, rows);
    // The last parts of one segment each, as long as they fit one span together.
    let (mut spans, mut run, mut run_rows) = (Vec::new(), Vec::new(), 0);
    let mut parts = version.parts.iter();
    if let Some(index) = shape.index() {
        let group = span(&group_segments(shape, index).collect::<Vec<_>>());
        spans = vec![Span { is_group: true, ..group }; index.groups];
        parts.next();
    }
    for part in parts {
        let segments = &part.shares_segments[..];
        let Some(largest) = segments.iter().max().map(|&rows| rows as usize) else { continue };
        if !run.is_empty() && (segments.len() > 1 || !fits(run_rows + largest)) {
            spans.push(span(&std::mem::take(&mut run)));
            run_rows = 0;
        }
        if let [rows] = segments {
            run.push(*rows);
            run_rows += largest;
        } else {
            let together = (2..=FAN).rfind(|count| fits(count * largest)).unwrap_or(1);
            spans.extend(segments.chunks(together).map(span));
        }
    }
    // More may join that run. Like the digits of its length, its spans seldom change.
    let mut rest = &run[..];
    while !rest.is_empty() {
        let first;
        (first, rest) = rest.split_at(FAN.pow(rest.len().ilog(FAN)));
        spans.push(span(first));
    }
    spans
}

fn span(segments: &[u32]) -> Span {
    let rows = segments.iter().map(|&rows| rows as usize).sum();
    Span { segments: segments.len() as u32, rows, is_group: false }
}

#[cfg(test)]
mod tests {
    use super::super::tests::{shape, version};
    use super::*;

    fn rows(parts: Vec<Vec<u32>>) -> Vec<usize> {
        spans(&version(parts), &shape(), 2048).iter().map(|span| span.rows).collect()
    }

    #[test]
    fn small_segments_are_sealed_together_and_large_ones_alone() {
        assert_eq!(rows(vec![vec![5000, 5000, 7]]), [5000, 5000, 7]);
        assert_eq!(rows(vec![vec![600; 7], vec![100; 9]]), [1800, 1800, 600, 800, 100]);
        assert_eq!(rows(vec![vec![1000], vec![1000], vec![1000], vec![10]]), [2000, 1000, 10]);
    }

    #[test]
    fn a_thousand_small_appends_leave_few_spans_and_seal_each_row_a_few_times() {
        let (mut before, mut sealed) = (Vec::new(), 0);
        for appends in 1..=1000 {
            let now = rows(vec![vec![3]; appends]);
            let kept = before.iter().zip(&now).take_while(|(old, new)| old == new).count();
            sealed += now[kept..].iter().sum::<usize>();
            assert!(now.len() <= 24);
            before = now;
        }
        assert!(sealed <= 5 * 3000, "{sealed}");
    }
}
