//! Each sub-protocol against plain arithmetic.

use proptest::{collection::vec, prelude::*};

use super::*;

/// A number of `l` bits, often one of the two extremes.
fn number(l: u32) -> impl Strategy<Value = i128> + Clone {
    prop_oneof![Just(0), Just((1 << l) - 1), 0..1i128 << l]
}

/// A width, and pairs of numbers of that width that are often equal or differ in the lowest bit.
fn pairs(most: usize) -> impl Strategy<Value = (u32, Vec<(i128, i128)>)> {
    prop_oneof![Just(1), Just(62), 2..20u32].prop_flat_map(move |l| {
        let close = (number(l), 0..2i128).prop_map(|(u, flip)| (u, u ^ flip));
        (Just(l), vec(prop_oneof![close, (number(l), number(l))], 0..most))
    })
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn sm_multiplies_numbers_of_either_sign((l, pairs) in pairs(60)) {
        let signed = pairs.iter().zip(0..).map(|((a, b), i)| (a * (1 - (i & 2)), b * (1 - 2 * (i & 1))));
        let (a, b): (Vec<_>, Vec<_>) = signed.unzip();
        let expected: Vec<_> = a.iter().zip(&b).map(|(a, b)| a * b).collect();
        prop_assert_eq!(decrypt(&run(|s| sm(s, &encrypt(&a), &encrypt(&b), l))), expected);
    }

    #[test]
    fn ssed_sums_squared_differences(
        rows in (1..70usize, 1..28u32).prop_flat_map(|(m, l)| vec(vec(number(l), m), 1..8)),
    ) {
        let distance = |row: &Vec<i128>| row.iter().zip(&rows[0]).map(|(x, y)| (x - y).pow(2)).sum();
        let expected: Vec<i128> = rows.iter().map(distance).collect();
        let l = bits_for(*expected.iter().max().unwrap() as usize);
        let found = run(|s| ssed(s, &encrypt(&rows.concat()), &encrypt(&rows[0]), l));
        prop_assert_eq!(decrypt(&found), expected);
    }

    #[test]
    fn sbd_gives_the_bits((l, pairs) in pairs(10)) {
        let z: Vec<_> = pairs.iter().flat_map(|&(u, v)| [u, v]).collect();
        let found: Vec<_> = run(|s| sbd(s, &encrypt(&z), l)).iter().map(|bits| decrypt(bits)).collect();
        prop_assert_eq!(found, z.iter().map(|&z| bits_of(z, l)).collect::<Vec<_>>());
    }

    #[test]
    fn smin_and_smax_carry_the_winners_secrets((l, pairs) in pairs(10), count in 0..4usize) {
        let secret_bits = &[1, 62, 9][..count];
        let secrets = [&[1, 0, 300][..count], &[0, (1 << 62) - 1, 300][..count]];
        let encrypted: Vec<_> = (pairs.iter())
            .map(|&(u, v)| [candidate(u, l, secrets[0]), candidate(v, l, secrets[1])])
            .collect();
        let least = run(|s| smin(s, &encrypted, secret_bits));
        let greatest = run(|s| smax(s, &encrypted, secret_bits));
        prop_assert_eq!([least.len(), greatest.len()], [pairs.len(); 2]);
        for (i, &(u, v)) in pairs.iter().enumerate() {
            assert_candidate(&least[i], u.min(v), l, secrets[usize::from(v < u)]);
            assert_candidate(&greatest[i], u.max(v), l, secrets[usize::from(v > u)]);
        }
    }

    #[test]
    fn sf_counts_each_class(
        (l, pairs) in pairs(6),
        picks in vec(any::<prop::sample::Index>(), 0..20),
    ) {
        let mut classes: Vec<_> = pairs.iter().flat_map(|&(u, v)| [u, v]).chain([0]).collect();
        classes.sort();
        classes.dedup();
        let labels: Vec<_> = picks.iter().map(|pick| *pick.get(&classes)).collect();
        let count = |class| labels.iter().filter(|&label| label == class).count() as i128;
        let found = run(|s| sf(s, &encrypt(&classes), &encrypt(&labels), l));
        prop_assert_eq!(decrypt(&found), classes.iter().map(count).collect::<Vec<_>>());
    }
}

proptest! {
    #![proptest_config(seeded(2))]

    #[test]
    fn tournaments_of_every_size_choose_the_first_of_the_best(numbers in vec(number(3), 20)) {
        let all: Vec<_> = numbers.iter().zip(0..).map(|(&z, i)| candidate(z, 3, &[i])).collect();
        for n in 1..=20 {
            let least = (0..n).min_by_key(|&i| numbers[i]).unwrap();
            let greatest = (0..n).min_by_key(|&i| -numbers[i]).unwrap();
            for (tournament, best) in [smin_n, smax_w].into_iter().zip([least, greatest]) {
                let found = run(|s| tournament(s, &all[..n], &[5]));
                assert_candidate(&found, numbers[best], 3, &[best as i128]);
            }
        }
    }
}

#[test]
fn smin_n_reaches_every_one_of_twelve_candidates() {
    for best in 0..12 {
        let all: Vec<_> = (0..12).map(|i| candidate((i != best).into(), 1, &[i])).collect();
        assert_candidate(&run(|s| smin_n(s, &all, &[4])), 0, 1, &[best]);
    }
}

#[test]
fn sbor_follows_the_truth_table_across_many_requests() {
    let [a, b, either] = [[0, 0, 1, 1], [0, 1, 0, 1], [0, 1, 1, 1]].map(|bits| bits.repeat(101));
    let mut c2 = C2::default();
    assert_eq!(decrypt(&sbor(&mut c2.session(), &encrypt(&a), &encrypt(&b)).unwrap()), either);
    assert!(c2.requests.len() > 4);
}
