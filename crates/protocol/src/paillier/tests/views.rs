//! What C2 sees.

use std::collections::HashSet;

use super::*;
use crate::paillier::request::{Opened, parse};

const L: u32 = 3;
const PAIRS: usize = 600;

/// Fails if a count is over six standard deviations from its share of the total.
#[track_caller]
fn assert_distribution(counts: &[usize], shares: &[f64], what: &str) {
    let total = counts.iter().sum::<usize>() as f64;
    assert!(total > 0.0 && counts.len() == shares.len());
    for (&count, share) in counts.iter().zip(shares) {
        let deviation = (total * share * (1.0 - share)).sqrt();
        assert!((count as f64 - total * share).abs() <= 6.0 * deviation, "{what}: {counts:?}");
    }
}

fn opened(c2: &C2, kind: Exchange) -> impl Iterator<Item = Opened> {
    let requests = c2.requests.iter().filter(move |request| request.0 == kind);
    requests.map(|request| Opened::new(&KEY, &request.1).unwrap())
}

/// Whatever the inputs: no zero for half of the pairs, else one in a uniform place; uniform
/// residues elsewhere; and masked differences that fill their width.
fn assert_the_view_is_random(c2: &C2, kind: Exchange, inputs: &str) {
    let tests = L as usize + 1;
    let (mut places, mut residues, mut quarters) = (vec![0; tests + 1], vec![0; 7], vec![0; 4]);
    for request in opened(c2, kind) {
        assert_eq!(request.parameters[1..], [7, tests as u64]);
        let columns = request.columns().unwrap();
        for pair in 0..columns[0].len() {
            let m: Vec<_> =
                columns[..tests].iter().map(|all| all[pair].mod_u(7) as usize).collect();
            assert!(m.iter().filter(|&&m| m == 0).count() <= 1);
            places[m.iter().position(|&m| m == 0).unwrap_or(tests)] += 1;
            m.iter().for_each(|&m| residues[m] += 1);
        }
        for gamma in columns[tests..].concat() {
            quarters[(gamma >> Hiding::of(MOST_VALUES).spare_bits).to_usize().unwrap()] += 1;
        }
    }
    assert_distribution(&places, &[0.125, 0.125, 0.125, 0.125, 0.5], inputs);
    assert_distribution(&residues[1..], &[1.0 / 6.0; 6], inputs);
    assert_distribution(&quarters, &[0.25; 4], inputs);
}

#[test]
fn smin_and_smax_look_the_same_for_equal_and_unequal_inputs() {
    for (kind, protocol) in [Exchange::Smin, Exchange::Smax].into_iter().zip([smin, smax]) {
        for (u, v) in [(5, 5), (4, 5), (7, 0)] {
            let pairs = vec![[candidate(u, L, &[0]), candidate(v, L, &[1])]; PAIRS];
            let mut c2 = C2::default();
            protocol(&mut c2.session(), &pairs, &[1]).unwrap();
            assert_the_view_is_random(&c2, kind, &format!("{kind:?} of {u} and {v}"));
        }
    }
}

#[test]
fn the_zero_that_c2_finds_is_in_a_fresh_place_every_time() {
    let (classes, labels) = (encrypt(&[0, 1, 2, 3]), encrypt(&[2; PAIRS]));
    let mut c2 = C2::default();
    sf(&mut c2.session(), &classes, &labels, 2).unwrap();
    let values = opened(&c2, Exchange::Sf).flat_map(|request| request.values.to_vec());
    let mut places = [0; 4];
    values.enumerate().filter(|(_, m)| m.is_divisible_u(5)).for_each(|(at, _)| places[at % 4] += 1);
    assert_distribution(&places, &[0.25; 4], "SF");

    // The rows are taken from first to last; in order, or under one permutation, no place repeats.
    let table = Plain { distance_bits: 1, ..Plain::line(&[(0, 0); 32], 1) };
    table.ask(&mut c2, table.encrypt(&[0]), Question { k: 32, ask: Ask::Label }).unwrap();
    let zero = |request: Opened| request.values.iter().position(|m| m.is_divisible_u(37)).unwrap();
    let places: Vec<_> = opened(&c2, Exchange::Locate).map(zero).collect();
    assert_eq!(places.len(), 31);
    assert!((8..31).contains(&places.iter().collect::<HashSet<_>>().len()), "{places:?}");
}

/// The same plaintexts with the randomness 1, which no operation on ciphertexts changes.
fn without_noise(bytes: Vec<u8>) -> Vec<u8> {
    let key = KEY.public();
    let ciphertexts = key.read_ciphertexts(&bytes, bytes.len() / key.ciphertext_len()).unwrap();
    let constants: Vec<_> = KEY.decrypt(&ciphertexts).iter().map(|m| key.constant(m)).collect();
    key.write_ciphertexts(&constants)
}

#[test]
fn every_ciphertext_for_c2_has_randomness_of_its_own() {
    let table = Plain::line(&[(1, 0), (8, 1), (9, 1), (9, 0), (3, 2)], 3);
    let mut c2 = C2 { alter_reply: Some(|reply| Ok(without_noise(reply))), ..C2::default() };
    let inputs = table.encrypt(&[7]).map(without_noise);
    table.ask(&mut c2, inputs, Question { k: 4, ask: Ask::Votes }).unwrap();
    let mut seen = HashSet::from([Integer::from(1)]);
    for (kind, request) in &c2.requests {
        for ciphertext in parse(&KEY, request).unwrap().2 {
            assert!(seen.insert(ciphertext % KEY.public().n()), "{kind:?}");
        }
    }
    assert!(seen.len() > 50);
}

#[test]
fn the_order_lengths_and_headers_of_requests_depend_on_sizes_alone() {
    let outline = |rows: &[(u32, usize)], query| {
        let (table, mut c2) = (Plain::line(rows, 2), C2::default());
        table.ask(&mut c2, table.encrypt(&[query]), Question { k: 3, ask: Ask::Votes }).unwrap();
        let outline = |(kind, request): (Exchange, Vec<u8>)| {
            let body = parse(&KEY, &request).unwrap().2.len() * KEY.public().ciphertext_len();
            (kind, body, request[..request.len() - body].to_vec())
        };
        c2.requests.into_iter().map(outline).collect::<Vec<_>>()
    };
    assert_eq!(outline(&[(0, 0); 5], 0), outline(&[(15, 1), (2, 0), (9, 1), (7, 0), (0, 1)], 14));
}

#[test]
fn the_masks_of_a_whole_query_leave_a_distance_under_two_to_the_minus_forty() {
    for weighted_bits in [None, Some(4)] {
        let table = Plain { weighted_bits, ..Plain::line(&[(1, 0), (8, 1), (9, 1), (3, 2)], 3) };
        let mut c2 = C2::default();
        table.ask(&mut c2, table.encrypt(&[7]), Question { k: 3, ask: Ask::Votes }).unwrap();
        let seen = c2.requests.iter().map(|(_, bytes)| Opened::new(&KEY, bytes).unwrap());
        let count: usize = seen.map(|request| request.values.len()).sum();
        // These are differences of bits, so all of their width but two bits is spare.
        let bits = opened(&c2, Exchange::Sm).flat_map(|request| request.values.to_vec());
        let spare = bits.map(|value| value.significant_bits()).max().unwrap() - 2;
        assert!((count as u128) << 40 < 1 << spare, "{count} values, {spare} bits");
    }
}
