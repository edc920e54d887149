//! Whatever a client sends, the answer is that of a point.

use rand::Rng;

use super::*;

const BITS: [u8; 4] = [7, 3, 1, 1];

/// Any bytes at all. The case's queries become the points that they reduce to.
fn forged(case: &mut Case, seed: u64) -> Shared {
    let (query_seed, count) = (Secret::random(), case.queries.len() / BITS.len());
    let mut bytes = vec![0; queries_len(&case.shape, count)];
    StdRng::seed_from_u64(seed).fill_bytes(&mut bytes);
    let queries = [
        Queries::from_encrypted(&case.shape, count, &bytes).unwrap(),
        Queries::from_seed(&case.shape, count, &query_seed),
    ];
    let [first, second] = queries.each_ref().map(|share| share.features(0..count));
    for (at, value) in case.queries.iter_mut().enumerate() {
        *value = match BITS[at % BITS.len()] {
            1 => (first[at] ^ second[at]) >> 31,
            bits => first[at].wrapping_add(second[at]) % (1 << bits),
        };
    }
    Shared { queries, ..case.share_afresh() }
}

#[test]
fn false_norms_flags_and_shares_give_the_answer_of_their_point_by_every_plan() {
    let mut case = Case::synthetic(Shape::new(BITS.into(), 15, 5).unwrap(), 1, 90, 12, 3);
    case.weights = vec![1, 9, 60, 60];
    case.rows.iter_mut().step_by(4).zip(0..).for_each(|(value, row)| *value = row * 37 % 128);
    let mut case = case.in_format_3().asking(Ask::Votes);
    for (seed, plan) in (0..).zip(&case.plans(false)) {
        let works = forged(&mut case, seed).prepare(Some(plan));
        case.verify(run_both(|party, mut channel| {
            let answers = works[party as usize].run(party, (Link::default(), &mut channel), plan);
            (answers.unwrap().0, channel)
        }));
    }
}
