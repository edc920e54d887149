//! Bad requests, bad frames and closed links end in an error, never in a panic or a hang.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::*;

type Answer = Result<Words, Error>;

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
    for format in [Format::One, Format::Two, Format::Three] {
        let (case, seed) = (Case::small().in_format(format), Secret::random());
        let other =
            Shape::new(vec![3, 3], 8, 3).unwrap().in_format(format, Task::Classification, 0);
        let (shape, other) = (&case.shape, &other.unwrap());
        for (shape, count, k) in
            [(shape, 1, 0), (shape, 1, 11), (shape, 0, 1), (shape, 513, 1), (other, 1, 1)]
        {
            let [mut link, _] = MemoryChannel::pair();
            let input = Input::Whole(Queries::from_seed(shape, count, &seed));
            let question = Question { k, ask: Ask::Label };
            let work = Work { input, question, ..case.share_afresh().work(Party::C2) };
            let answer = run(Party::C2, (Link::default(), &mut link), &work, None);
            assert!(matches!(answer, Err(Error::Invalid(_))));
            assert_eq!(link.bytes(), 0);
        }
    }
}

#[test]
fn noise_in_any_frame_gives_an_error_or_noise_and_never_a_panic() {
    let case = Case::small().in_format_3();
    let is_beam =
        |plan: &Plan| matches!(&plan.selection, Selection::Beam(search) if search.picks.len() > 1);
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
            let channel = &mut Tapped { link, tap };
            let work = shared.work_for(party, plan.product, (channel, &Fresh))?;
            work.run(party, (Link::default(), channel), plan).map(drop)
        });
        refusals.extend(c1.err());
    }
    assert!(refusals.iter().any(|refusal| matches!(refusal, Error::Cheating(_))), "{refusals:?}");
    assert!(refusals.len() < 24 && !refusals.iter().any(|each| matches!(each, Error::Invalid(_))));
}

#[test]
fn ends_of_links_with_different_pasts_stop() {
    let (case, [ahead, behind]) = (Case::small().in_format_3(), [warm_links(), warm_links()]);
    case.check_on(&ahead, None);
    let shared = case.share_afresh();
    let answers = run_both(|party, mut channel| {
        let link =
            std::mem::take(&mut *[&ahead, &behind][party as usize][party as usize].lock().unwrap());
        run(party, (link, &mut channel), &shared.work(party), None).err()
    });
    assert!(answers.iter().all(Option::is_some));
}

#[test]
fn copies_of_two_different_sealings_stop() {
    let case = Case::small().in_format_3();
    let (shared, plan) = (case.share_afresh(), &case.plans(false).pop().unwrap());
    let sealed = [(); 2].map(|_| shared.prepare(Some(plan)));
    let answers = run_both(|party, mut channel| {
        sealed[party as usize][party as usize]
            .run(party, (Link::default(), &mut channel), plan)
            .err()
    });
    assert!(matches!(answers, [Some(Error::Malformed(_)), Some(Error::Malformed(_))]));
}
