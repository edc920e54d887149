//! What a cloud sees does not depend on the data.

use bytemuck::fill_zeroes;
use ppknn_mpc::ot::{Ots, Pads, Salting};
use ppknn_mpc::product::pick::{self, Method};
use ppknn_mpc::{Purpose, Session, Start, Supply};

use super::*;

/// A supply that takes some kinds of mask out.
struct Rigged(Vec<Purpose>);

impl Supply for Rigged {
    fn fill(&self, purpose: Purpose, bytes: &mut [u8]) {
        if self.0.contains(&purpose) { bytes.fill(0) } else { Fresh.fill(purpose, bytes) }
    }

    fn draw<'a>(&self, purpose: Purpose, ots: &'a mut Ots, count: usize, each: usize) -> Pads<'a> {
        let pads = Fresh.draw(purpose, ots, count, each);
        if self.0.contains(&purpose) {
            [&mut *pads.zero, &mut *pads.one, &mut *pads.chosen].into_iter().for_each(fill_zeroes);
            pads.choices.fill(0);
        }
        pads
    }
}

const RUNS: u8 = 36;
/// Two fair counts differ by this much with a chance under 2^-49. A view has under 2^24 bits.
const SUSPICIOUS_GAP: u8 = 32;

type View = Vec<(Direction, Vec<u8>)>;

/// Format 1 has no plan. A salt is public, so the link has none: it would make a tree whose seeds
/// were taken out look random all the same.
fn views(shared: &Shared, plan: Option<&Plan>, removed: &[Purpose]) -> [View; 2] {
    run_both(|party, mut link| {
        let (mut view, supply, batch) =
            (View::new(), &Rigged(removed.to_vec()), shared.batch(party));
        let tap = |direction, frame: &mut Vec<u8>| {
            view.push((direction, frame.clone()));
            Ok(())
        };
        if let Some(plan) = plan {
            let start = Start::New(Salting::Unsalted);
            let mut session =
                Session::open(party, &mut link, &Fresh, start, |_| [0; 32], 0).unwrap();
            if plan.is_silent {
                session.go_silent().unwrap();
            }
            let used = Link(Some(session.finish()));
            batch.run(party, &mut Tapped { link, tap }, supply, used, plan).unwrap();
        } else {
            batch.run_format_1(party, &mut Tapped { link, tap }, supply).unwrap();
        }
        view
    })
}

fn two_queries() -> [Case; 2] {
    let [_, untied] = all_tied_and_untied();
    [Case { queries: vec![7], ..untied.clone() }, untied]
}

fn all_tied_and_untied() -> [Case; 2] {
    let all_tied = Case::synthetic(Shape::new(vec![3], 6, 2).unwrap(), 0, 8, 1, 2);
    let untied = Case { rows: (0..8).rev().collect(), classes: vec![1; 8], ..all_tied.clone() };
    [all_tied, untied]
}

/// For each cloud, how often each bit is set: in what it receives, and in the XOR of that with what
/// it sent at the same place, which is what would open a value whose shares are sent bare.
fn bit_counts(shared: &Shared, plan: Option<&Plan>, removed: &[Purpose]) -> [Vec<u8>; 2] {
    let mut counts = [Vec::new(), Vec::new()];
    for _ in 0..RUNS {
        for (view, counts) in views(shared, plan, removed).iter().zip(&mut counts) {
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

/// Whether each cloud can tell two cases apart. They are shared under the same seeds, so that
/// the stored pads cannot cover for a missing mask.
fn can_tell_apart(cases: [Case; 2], way: Way, removed: &[Purpose]) -> [bool; 2] {
    let seeds = [1, 2, 3].map(|byte| Secret::derive("test", &[byte]));
    let [tied, untied] = cases.map(|case| {
        let (case, plan) = way.applied_to(case);
        bit_counts(&case.share(&seeds), plan.as_ref(), removed)
    });
    assert!(tied[0].len() < 1 << 24);
    [0, 1].map(|cloud| {
        tied[cloud].iter().zip(&untied[cloud]).any(|(a, &b)| a.abs_diff(b) >= SUSPICIOUS_GAP)
    })
}

/// Between them, these send every kind of message.
#[derive(Clone, Copy, Debug)]
enum Way {
    Format1,
    DigitsAndRadix,
    LatticeAndBeam,
    LatticePick,
    Silent(Task, Ask),
}

impl Way {
    fn applied_to(self, case: Case) -> (Case, Option<Plan>) {
        let (case, is_silent) = match self {
            Self::Format1 => return (case, None),
            Self::DigitsAndRadix | Self::LatticeAndBeam | Self::LatticePick => {
                (case.in_format_2().asking(Ask::Votes), false)
            }
            Self::Silent(task, ask) => (
                Case {
                    shape: case.shape.clone().in_format_2(task, 0).unwrap(),
                    ..case.asking(ask)
                },
                true,
            ),
        };
        let is_wanted = |plan: &Plan| match (&plan.selection, self) {
            (Selection::Radix, Self::DigitsAndRadix) => plan.packing.is_none(),
            (Selection::Beam(search), Self::LatticeAndBeam) => {
                search.tree.steps == 1 && plan.packing.is_some()
            }
            (Selection::Beam(search), Self::LatticePick) => {
                search.tree.steps == 1 && plan.packing.is_none()
            }
            (Selection::Beam(_), Self::Silent(..)) => plan.packing.is_none(),
            _ => false,
        };
        let mut plan = case.plans(is_silent).into_iter().rfind(is_wanted).unwrap();
        match (&mut plan.selection, self) {
            (Selection::Beam(search), Self::LatticeAndBeam) => search.picks[0] = Method::Trees(2),
            (Selection::Beam(search), Self::LatticePick) => {
                search.picks[0] =
                    pick::lattice_method(pick::Sizes { cases: 1, groups: 4, picks: 2 }, 4, 7, 0).0;
            }
            _ => {}
        }
        (case, Some(plan))
    }
}

#[test]
fn neither_the_table_nor_the_query_shows() {
    let ([tied, _], [other, untied]) = (all_tied_and_untied(), two_queries());
    let cases = [Case { queries: other.queries, ..tied }, untied];
    for way in [
        Way::Format1,
        Way::DigitsAndRadix,
        Way::LatticeAndBeam,
        Way::LatticePick,
        Way::Silent(Task::Regression, Ask::Weighted),
        Way::Silent(Task::Classification, Ask::Neighbours),
    ] {
        assert_eq!(can_tell_apart(cases.clone(), way, &[]), [false, false], "{way:?}");
    }
}

/// A cloud knows its own lattice key and ciphertexts, so the peer's blinding must do without them.
#[test]
fn a_reply_hides_the_table_from_the_key_holder_and_this_fails_without_its_blinding() {
    for (removed, shows) in
        [(&[Purpose::Encryption][..], false), (&[Purpose::Encryption, Purpose::Blinding], true)]
    {
        assert_eq!(can_tell_apart(all_tied_and_untied(), Way::LatticeAndBeam, removed), [shows; 2]);
    }
}

#[test]
fn the_comparison_notices_each_missing_mask() {
    for (cases, way, mask) in [
        (all_tied_and_untied(), Way::Format1, Purpose::And),
        (all_tied_and_untied(), Way::Format1, Purpose::Scale),
        (all_tied_and_untied(), Way::DigitsAndRadix, Purpose::Digits),
        (all_tied_and_untied(), Way::LatticeAndBeam, Purpose::Pick),
        (two_queries(), Way::DigitsAndRadix, Purpose::Digits),
    ] {
        assert_eq!(can_tell_apart(cases, way, &[mask]), [true, true], "{mask:?}");
    }
    let without_key = can_tell_apart(two_queries(), Way::LatticeAndBeam, &[Purpose::Encryption]);
    assert_eq!(without_key, [true, true]);
}

#[test]
fn lengths_and_order_depend_on_sizes_alone() {
    let varied = Case::synthetic(Shape::new(vec![6; 3], 14, 5).unwrap(), 63, 1000, 8, 9);
    let constant = Case {
        rows: vec![0; varied.rows.len()],
        classes: vec![4; varied.classes.len()],
        queries: vec![63; varied.queries.len()],
        ..varied.clone()
    };
    for way in [Way::Format1, Way::DigitsAndRadix, Way::LatticeAndBeam] {
        let [varied, constant] = [varied.clone(), constant.clone()].map(|case| {
            let outline = |(direction, frame): (Direction, Vec<u8>)| (direction, frame.len());
            let (case, plan) = way.applied_to(case);
            views(&case.share_afresh(), plan.as_ref(), &[])
                .map(|view| view.into_iter().map(outline).collect::<Vec<_>>())
        });
        assert_eq!(varied, constant);
    }
}

#[test]
fn the_shares_of_an_answer_are_fresh_even_with_one_class() {
    let shared = Case::synthetic(Shape::new(vec![1], 1, 1).unwrap(), 1, 2, 4, 1).share_afresh();
    let run = || run_both(|party, mut link| shared.classify(party, &mut link).unwrap());
    let (first, second) = (run(), run());
    assert!(first[0] != second[0] && first[1] != second[1]);
}
