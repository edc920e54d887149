//! What a cloud sees does not depend on the data.

use bytemuck::fill_zeroes;
use ppknn_mpc::ot::{Ots, Pads};
use ppknn_mpc::{Purpose, Session};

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

/// How a cloud's peer behaves, once its link has its OTs.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Conduct {
    Honest,
    SendsZeros,
    /// It sends its first frame again and again.
    Replays,
    /// It sends back what it receives.
    Reflects,
}

/// Format 1 has no plan. The link is stocked, so that a cheat gets past its checks.
fn views(shared: &Shared, plan: Option<&Plan>, removed: &[Purpose], peer: Conduct) -> [View; 2] {
    run_both(|party, mut link| {
        let (mut view, supply) = (View::new(), &Rigged(removed.to_vec()));
        let used = plan.map(|plan| stocked_link(party, &mut link, plan, removed));
        let tap = |direction, frame: &mut Vec<u8>| {
            let own = |nth| view.iter().filter(|each| each.0 == Direction::Sent).nth(nth);
            let received = view.iter().filter(|each| each.0 == direction).count();
            // The terms, which are a hash of public sizes, must pass.
            if direction == Direction::Received && frame.len() != 32 {
                match peer {
                    Conduct::Honest => {}
                    Conduct::SendsZeros => frame.fill(0),
                    Conduct::Replays => {
                        let first = view.iter().find(|each| each.0 == direction);
                        let first = first.map_or(frame.clone(), |each| each.1.clone());
                        frame.iter_mut().zip(first.iter().cycle()).for_each(|(x, y)| *x = *y);
                    }
                    Conduct::Reflects => frame.clone_from(&own(received).unwrap().1),
                }
            }
            view.push((direction, frame.clone()));
            Ok(())
        };
        let channel = &mut Tapped { link, tap };
        if let (Some(plan), Some(used)) = (plan, used) {
            let work = shared.work_for(party, plan.product, (channel, supply)).unwrap();
            // It skips the terms, which would stop a cheat whose sealing has another name.
            let outcome = work.run_in(
                resume(party, channel, supply, used),
                plan,
                &|session, points, width| work.multiply(session, plan.product, points, width),
            );
            assert!(outcome.is_ok() || peer != Conduct::Honest);
        } else {
            first::run_with(party, channel, supply, &shared.work(party)).unwrap();
        }
        view
    })
}

/// A salt is public, but would make a tree whose seeds were taken out look random all the same.
fn stocked_link(
    party: Party,
    link: &mut MemoryChannel,
    plan: &Plan,
    removed: &[Purpose],
) -> Box<Ots> {
    let suite =
        if removed.is_empty() { &ppknn_mpc::ot::CHECKED } else { &ppknn_mpc::earlier::FIRST };
    let mut session =
        Session::open(party, link, &Fresh, (suite, None), |_| [0; 32], 1 << 16).unwrap();
    if plan.is_silent {
        session.reserve = 1 << 20;
        session.go_silent().unwrap();
    }
    session.finish()
}

fn resume<'a>(
    party: Party,
    channel: &'a mut dyn Channel,
    supply: &'a dyn Supply,
    ots: Box<Ots>,
) -> Session<'a> {
    Session::open(party, channel, supply, (ots.suite(), Some(ots)), |_| [0; 32], 0).unwrap()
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

/// For each cloud, how often each bit is set: in what it sends, and in the XOR of that with what its
/// peer sent at the same place, which is what would open a value whose shares are sent bare.
fn bit_counts(
    shared: &Shared,
    plan: Option<&Plan>,
    removed: &[Purpose],
    peer: Conduct,
) -> [Vec<u8>; 2] {
    let mut counts = [Vec::new(), Vec::new()];
    for _ in 0..RUNS {
        for (view, counts) in views(shared, plan, removed, peer).iter().zip(&mut counts) {
            let [sent, received] = [Direction::Sent, Direction::Received].map(|wanted| {
                let frames = view.iter().filter(|(direction, _)| *direction == wanted);
                frames.map(|(_, frame)| &frame[..]).collect::<Vec<_>>().concat()
            });
            counts.resize(counts.len().max(16 * sent.len()), 0);
            for ((counts, sent), received) in counts.chunks_exact_mut(16).zip(sent).zip(received) {
                let bits = u16::from_le_bytes([sent, received ^ sent]);
                counts
                    .iter_mut()
                    .enumerate()
                    .for_each(|(i, count)| *count += (bits >> i) as u8 & 1);
            }
        }
    }
    counts
}

/// Whether each cloud's peer can tell two cases apart. They are shared under the same seeds, so that
/// the stored pads cannot cover for a missing mask.
fn can_tell_apart(cases: [Case; 2], way: Way, removed: &[Purpose], peer: Conduct) -> [bool; 2] {
    let seeds = [1, 2, 3].map(|byte| Secret::derive("test", &[byte]));
    let [tied, untied] = cases.map(|case| {
        let (case, plan) = way.applied_to(case);
        bit_counts(&case.share(&seeds), plan.as_ref(), removed, peer)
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
    SealedAndBeam,
    SealedPick,
    Silent(Task, Ask),
    /// For a case that has an index.
    Indexed,
}

impl Way {
    fn applied_to(self, case: Case) -> (Case, Option<Plan>) {
        let (case, is_silent) = match self {
            Self::Format1 => return (case, None),
            Self::Indexed => {
                let plan =
                    Plan::choose(case.sizes(), Product::Indexed, &Link::default(), Reach::Near);
                return (case, Some(Plan { is_silent: false, ..plan.unwrap() }));
            }
            Self::DigitsAndRadix | Self::SealedAndBeam | Self::SealedPick => {
                (case.in_format_3().asking(Ask::Votes), false)
            }
            Self::Silent(task, ask) => {
                let shape = case.shape.clone().in_format(Format::Three, task, 0).unwrap();
                (Case { shape, ..case.asking(ask) }, true)
            }
        };
        let is_wanted = |plan: &Plan| match (&plan.selection, self) {
            (Selection::Radix, Self::DigitsAndRadix) => plan.product == Product::Digits,
            (Selection::Beam(search), Self::SealedAndBeam | Self::SealedPick) => {
                search.picks.len() == 2 && plan.product == Product::Sealed
            }
            (Selection::Beam(_), Self::Silent(..)) => plan.product == Product::Sealed,
            _ => false,
        };
        let mut plan = case.plans(is_silent).into_iter().rfind(is_wanted).unwrap();
        match (&mut plan.selection, self) {
            (Selection::Beam(search), Self::SealedAndBeam) => search.picks[0] = Pick::Trees(2),
            (Selection::Beam(search), Self::SealedPick) => {
                // It also compares by the chain, and the other ways by the bush.
                (search.picks[0], search.ripple_from) = (Pick::Sealed, 0);
            }
            _ => {}
        }
        (case, Some(plan))
    }
}

fn other_table_and_query() -> [Case; 2] {
    let ([tied, _], [other, untied]) = (all_tied_and_untied(), two_queries());
    [Case { queries: other.queries, ..tied }, untied]
}

#[test]
fn neither_the_table_nor_the_query_shows() {
    for way in [
        Way::Format1,
        Way::DigitsAndRadix,
        Way::SealedAndBeam,
        Way::SealedPick,
        Way::Silent(Task::Regression, Ask::Weighted),
        Way::Silent(Task::Classification, Ask::Neighbours),
    ] {
        let shows = can_tell_apart(other_table_and_query(), way, &[], Conduct::Honest);
        assert_eq!(shows, [false, false], "{way:?}");
    }
}

#[test]
fn neither_shows_to_a_peer_that_sends_zeros_replays_or_reflects() {
    for peer in [Conduct::SendsZeros, Conduct::Replays, Conduct::Reflects] {
        for way in [Way::DigitsAndRadix, Way::SealedAndBeam, Way::SealedPick] {
            let shows = can_tell_apart(other_table_and_query(), way, &[], peer);
            assert_eq!(shows, [false, false], "{way:?}, {peer:?}");
        }
    }
}

/// One table, and two pairs of queries: one chooses the first cluster twice, and one each cluster once.
fn same_and_different_clusters() -> [Case; 2] {
    let shape = (Shape::new(vec![3], 6, 2).unwrap(), Task::Classification);
    let mut case = Case::indexed(shape, [1, 2, 128], [2, 2, 1]);
    (case.rows[0], case.rows[1], case.handicaps[0], case.handicaps[1]) = (0, 7, 0, 0);
    [vec![0, 0], vec![7, 0]].map(|queries| Case { queries, ..case.clone() })
}

#[test]
fn the_chosen_clusters_do_not_show_even_to_a_cheat() {
    for peer in [Conduct::Honest, Conduct::SendsZeros, Conduct::Replays, Conduct::Reflects] {
        let shows = can_tell_apart(same_and_different_clusters(), Way::Indexed, &[], peer);
        assert_eq!(shows, [false, false], "{peer:?}");
    }
    let bare = can_tell_apart(
        same_and_different_clusters(),
        Way::Indexed,
        &[Purpose::Scale],
        Conduct::Honest,
    );
    assert_eq!(bare, [true, true]);
}

#[test]
fn the_comparison_notices_each_missing_mask() {
    use Purpose::{And, Blinding, BlindingError, Count, Digits, Encryption, Scale};
    for (cases, way, masks) in [
        (all_tied_and_untied(), Way::Format1, &[And][..]),
        (all_tied_and_untied(), Way::Format1, &[Scale]),
        (all_tied_and_untied(), Way::DigitsAndRadix, &[Digits]),
        (all_tied_and_untied(), Way::SealedAndBeam, &[Purpose::Pick]),
        (all_tied_and_untied(), Way::SealedAndBeam, &[Encryption]),
        (two_queries(), Way::DigitsAndRadix, &[Digits]),
        (two_queries(), Way::SealedAndBeam, &[Blinding, BlindingError, Count]),
    ] {
        assert_eq!(can_tell_apart(cases, way, masks, Conduct::Honest), [true, true], "{masks:?}");
    }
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
    let ways = [Way::Format1, Way::DigitsAndRadix, Way::SealedAndBeam];
    let ways = ways.map(|way| (way, [varied.clone(), constant.clone()]));
    for (way, cases) in ways.into_iter().chain([(Way::Indexed, same_and_different_clusters())]) {
        let [varied, constant] = cases.map(|case| {
            let outline = |(direction, frame): (Direction, Vec<u8>)| (direction, frame.len());
            let (case, plan) = way.applied_to(case);
            views(&case.share_afresh(), plan.as_ref(), &[], Conduct::Honest)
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
