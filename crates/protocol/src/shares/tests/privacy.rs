//! What a cloud sees does not depend on the data.

use std::cell::Cell;

use bytemuck::{Pod, fill_zeroes};

use super::*;
use crate::shares::session::Pads;

/// A mask that a test can take out, to show that it would notice.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::shares) enum Mask {
    And,
    Scale,
    Column,
}

thread_local! {
    static REMOVED: Cell<Option<Mask>> = const { Cell::new(None) };
}

impl Mask {
    pub(in crate::shares) fn apply_to(self, pads: Pads) -> Pads {
        self.apply_to_numbers(pads.zero);
        self.apply_to_numbers(pads.one);
        self.apply_to_numbers(pads.choices);
        self.apply_to_numbers(pads.chosen);
        pads
    }

    pub(in crate::shares) fn apply_to_numbers<T: Pod>(self, numbers: &mut [T]) {
        if REMOVED.get() == Some(self) {
            fill_zeroes(numbers);
        }
    }
}

const RUNS: u8 = 36;
/// Two fair counts differ by this much with a chance under 2^-49. A view has under 2^24 bits.
const SUSPICIOUS_GAP: u8 = 32;

type View = Vec<(Direction, Vec<u8>)>;

fn views(shared: &Shared, removed: Option<Mask>) -> [View; 2] {
    run_both(|party, link| {
        let mut view = View::new();
        let tap = |direction, frame: &mut Vec<u8>| {
            view.push((direction, frame.clone()));
            Ok(())
        };
        REMOVED.set(removed);
        shared.classify(party, &mut Tapped { link, tap }).unwrap();
        REMOVED.set(None);
        view
    })
}

fn all_tied_and_untied() -> [Case; 2] {
    let all_tied = Case::synthetic(Shape::new(vec![3], 6, 2).unwrap(), 0, 8, 1, 3);
    let untied = Case { rows: (0..8).rev().collect(), classes: vec![1; 8], ..all_tied.clone() };
    [all_tied, untied]
}

/// For each cloud, how often each bit is set: in what it receives, and in the XOR of that with what
/// it sent at the same place, which is what would open a value whose shares are sent bare.
fn bit_counts(shared: &Shared, removed: Option<Mask>) -> [Vec<u8>; 2] {
    let mut counts = [Vec::new(), Vec::new()];
    for _ in 0..RUNS {
        for (view, counts) in views(shared, removed).iter().zip(&mut counts) {
            let [sent, received] = [Direction::Sent, Direction::Received].map(|wanted| {
                let frames = view.iter().filter(|(direction, _)| *direction == wanted);
                frames.map(|(_, frame)| &frame[..]).collect::<Vec<_>>().concat()
            });
            counts.resize(16 * received.len(), 0);
            for ((counts, sent), received) in counts.chunks_exact_mut(16).zip(sent).zip(received) {
                let bits = u16::from_le_bytes([received, received ^ sent]);
                counts
                    .iter_mut()
                    .enumerate()
                    .for_each(|(i, count)| *count += (bits >> i) as u8 & 1);
            }
        }
    }
    counts
}

/// Whether each cloud can tell the two tables apart. They are shared under the same seeds, so that
/// the stored pads cannot cover for a missing mask.
fn can_tell_apart(removed: Option<Mask>) -> [bool; 2] {
    let seeds = [1, 2, 3].map(|byte| Secret::derive("test", &[byte]));
    let [tied, untied] = all_tied_and_untied().map(|case| bit_counts(&case.share(&seeds), removed));
    assert!(tied[0].len() < 1 << 24);
    [0, 1].map(|cloud| {
        tied[cloud].iter().zip(&untied[cloud]).any(|(a, &b)| a.abs_diff(b) >= SUSPICIOUS_GAP)
    })
}

#[test]
fn an_all_tied_table_looks_like_one_without_ties() {
    assert_eq!(can_tell_apart(None), [false, false]);
}

#[test]
fn the_comparison_notices_each_missing_mask() {
    for mask in [Mask::And, Mask::Scale, Mask::Column] {
        assert_eq!(can_tell_apart(Some(mask)), [true, true], "{mask:?}");
    }
}

#[test]
fn lengths_and_order_depend_on_sizes_alone() {
    let varied = Case::synthetic(Shape::new(vec![6; 3], 14, 5).unwrap(), 63, 3000, 30, 9);
    let constant = Case {
        rows: vec![0; varied.rows.len()],
        classes: vec![4; varied.classes.len()],
        queries: vec![63; varied.queries.len()],
        ..varied.clone()
    };
    let [varied, constant] = [varied, constant].map(|case| {
        let outline = |(direction, frame): (Direction, Vec<u8>)| (direction, frame.len());
        views(&case.share_afresh(), None)
            .map(|view| view.into_iter().map(outline).collect::<Vec<_>>())
    });
    assert_eq!(varied, constant);
}

#[test]
fn the_shares_of_an_answer_are_fresh_even_with_one_class() {
    let shared = Case::synthetic(Shape::new(vec![1], 1, 1).unwrap(), 1, 2, 4, 1).share_afresh();
    let run = || run_both(|party, mut link| shared.classify(party, &mut link).unwrap());
    let (first, second) = (run(), run());
    assert!(first[0] != second[0] && first[1] != second[1]);
}
