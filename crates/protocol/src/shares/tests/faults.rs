//! Bad requests, bad frames and closed links end in an error, never in a panic or a hang.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::*;

type Answer = Result<Zeroizing<Vec<u32>>, Error>;

/// Runs a small case, and lets `spoil` at the frame of that index which C1 receives.
fn spoiling(index: usize, spoil: impl Fn(&mut Vec<u8>) -> Result<(), Error> + Sync) -> [Answer; 2] {
    let (shared, seen) = (Case::small().share_afresh(), AtomicUsize::new(0));
    run_both(|party, link| {
        let tap = |direction, frame: &mut Vec<u8>| {
            let counts = (party, direction) == (Party::C1, Direction::Received);
            if counts && seen.fetch_add(1, Ordering::Relaxed) == index {
                spoil(frame)
            } else {
                Ok(())
            }
        };
        shared.classify(party, &mut Tapped { link, tap })
    })
}

#[test]
fn a_frame_of_the_wrong_length_is_malformed() {
    for (index, longer) in [(0, false), (1, true), (2, false), (4, true), (30, false)] {
        let [c1, c2] = spoiling(index, |frame| {
            frame.resize(if longer { frame.len() + 1 } else { frame.len() - 1 }, 0);
            Ok(())
        });
        assert!(matches!((c1, c2), (Err(Error::Malformed(_)), Err(Error::Closed))));
    }
}

#[test]
fn bad_terms_points_and_digits_are_malformed_and_other_noise_does_not_panic() {
    for index in 0..16 {
        let [c1, _] = spoiling(index, |frame| {
            frame.fill(0xff);
            Ok(())
        });
        assert_eq!(matches!(c1, Err(Error::Malformed(_))), [0, 1, 3].contains(&index), "{index}");
    }
}

#[test]
fn a_closed_link_stops_both_parties() {
    for index in [0, 2, 4, 25] {
        let answers = spoiling(index, |_| Err(Error::Closed));
        assert!(matches!(answers, [Err(Error::Closed), Err(Error::Closed)]));
    }
}

#[test]
fn clouds_that_disagree_on_k_or_their_roles_stop() {
    let case = Case::small();
    let other_k = Case { question: Question { k: 2, ask: Ask::Label }, ..case.clone() };
    let shared = [case.share_afresh(), other_k.share_afresh()];
    let differ_in_k = run_both(|party, mut link| shared[party as usize].classify(party, &mut link));
    let both_c1 = run_both(|_, mut link| shared[0].classify(Party::C1, &mut link));
    for answer in differ_in_k.into_iter().chain(both_c1) {
        assert!(matches!(answer, Err(Error::Malformed(_))));
    }
}

#[test]
fn a_bad_request_is_refused_before_anything_is_sent() {
    let (shape, seed) = (Case::small().shape, Secret::random());
    let other_shape = Shape::new(vec![3, 3], 8, 3).unwrap();
    let table = &Case::small().share_afresh().tables[1];
    for (shape, count, k) in
        [(&shape, 1, 0), (&shape, 1, 11), (&shape, 0, 1), (&shape, 257, 1), (&other_shape, 1, 1)]
    {
        let [mut link, _] = memory::MemoryChannel::pair();
        let queries = Queries::from_seed(shape, count, &seed);
        let answer =
            classify(Party::C2, &mut link, table, &queries, Question { k, ask: Ask::Label });
        assert!(matches!(answer, Err(Error::Invalid(_))));
        assert_eq!(link.bytes(), 0);
    }
}

#[test]
fn noise_in_any_frame_of_format_2_gives_an_error_or_noise_and_never_a_panic() {
    let case = Case::small().in_format_2();
    let is_beam =
        |plan: &Plan| matches!(&plan.selection, Selection::Beam(search) if search.tree.steps > 0);
    let plan = &case.plans(true).into_iter().rfind(is_beam).unwrap();
    let (shared, mut refusals) = (case.share_afresh(), Vec::new());
    for index in 0..24 {
        let seen = AtomicUsize::new(0);
        let [c1, _] = run_both(|party, link| {
            let tap = |direction, frame: &mut Vec<u8>| {
                let counts = (party, direction) == (Party::C1, Direction::Received);
                if counts && seen.fetch_add(1, Ordering::Relaxed) == index {
                    frame.fill(0xff);
                }
                Ok(())
            };
            shared
                .batch(party)
                .run(party, &mut Tapped { link, tap }, &Fresh, Link::default(), plan)
                .err()
        });
        refusals.extend(c1.map(|error| error.to_string()));
    }
    assert!(refusals.iter().all(|refusal| refusal.starts_with("malformed")));
    assert!(refusals.iter().any(|refusal| refusal.contains("lattice ciphertext")), "{refusals:?}");
}

#[test]
fn ends_of_links_with_different_pasts_stop() {
    let (case, [ahead, behind]) = (Case::small().in_format_2(), [warm_links(), warm_links()]);
    case.check_on(&ahead, None);
    let shared = case.share_afresh();
    let answers = run_both(|party, mut channel| {
        let link =
            std::mem::take(&mut *[&ahead, &behind][party as usize][party as usize].lock().unwrap());
        let Batch { table, queries, question, .. } = shared.batch(party);
        classify_on(Some(link), party, &mut channel, table, queries, question).err()
    });
    assert!(answers.iter().all(Option::is_some));
}
