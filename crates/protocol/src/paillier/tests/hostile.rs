//! Format 2: queries that no honest client would send.

use super::*;
use crate::paillier::request::Opened;

fn n() -> Integer {
    KEY.public().n().clone()
}

/// Values of every size and sign, outside the band below `N/2`.
fn hostile_values() -> Vec<Integer> {
    let power = |bits: u32| Integer::from(1) << bits;
    let mut values = vec![0.into(), 5.into(), (-1).into(), (-77).into(), n() / 3, -n() / 3];
    values.extend([n() / 2, n() / 2 - (n() >> 63u32)].map(|edge: Integer| -edge));
    values.push(n() / 2 - (n() >> 63u32));
    values.extend(
        [4, 31, 47, 64, 300, 509]
            .into_iter()
            .flat_map(|bits| [power(bits), power(bits) - 1, power(bits) + 9, -power(bits) - 3]),
    );
    values
}

#[test]
fn a_value_of_any_size_or_sign_counts_modulo_the_side_of_the_cube() {
    let values = hostile_values();
    for b in [1, 4, 31] {
        let expected: Vec<i128> =
            values.iter().map(|value| value.clone().keep_bits(b).to_i128().unwrap()).collect();
        assert_eq!(decrypt(&run(|s| cube::reduce(s, &C2_POOL.encrypt(&values), b))), expected);
    }
}

#[test]
fn values_in_the_band_count_alike_at_every_retry_and_disturb_no_other() {
    let across_the_band = (1..32).map(|step| n() / 2 - (n() >> 69u32) * step);
    let values: Vec<Integer> = across_the_band.flat_map(|value| [value, 6.into()]).collect();
    let query = C2_POOL.encrypt(&values);
    let [found, again] = [(); 2].map(|()| decrypt(&run(|s| cube::reduce(s, &query, 4))));
    assert_eq!(found, again);
    for (pair, value) in found.chunks(2).zip(values.iter().step_by(2)) {
        let either = [value.clone(), value - n()].map(|v| v.keep_bits(4).to_i128().unwrap());
        assert!(either.contains(&pair[0]) && pair[1] == 6, "{found:?}");
    }
}

#[test]
fn a_number_that_is_no_ciphertext_never_reaches_c2() {
    let mut c2 = C2::default();
    assert!(matches!(cube::reduce(&mut c2.session(), &[n() * 5], 4), Err(Error::Malformed(_))));
    assert!(c2.requests.is_empty());
}

#[test]
fn c2_sees_a_fresh_wide_mask_on_each_value() {
    let mut c2 = C2::default();
    cube::reduce(&mut c2.session(), &encrypt(&[3; 8]), 4).unwrap();
    let mut seen = Opened::new(&KEY, &c2.requests[0].1).unwrap().values.to_vec();
    seen.sort();
    assert_eq!(seen.len(), 8);
    assert!(seen.windows(2).all(|two| Integer::from(&two[1] - &two[0]).significant_bits() > 270));
}

#[test]
fn the_answer_is_that_of_the_reduced_point_even_in_the_cube_s_far_corner() {
    let rows = [[0, 0, 0], [15, 2, 0], [7, 15, 1], [15, 15, 15], [1, 9, 15]];
    // In the second table the distances take 64 bits.
    for (weight, b) in [(1u64, 4u8), (1 << 26, 31)] {
        let table = Plain {
            weights: vec![weight, 1, 1],
            rows: rows.iter().map(|row| row.to_vec()).zip(0..).collect(),
            classes: rows.len(),
            distance_bits: 62,
            weighted_bits: Some(b),
        };
        let hostile = hostile_values();
        let corner = [-1, -1, -1].map(Integer::from);
        for query in hostile.chunks_exact(3).step_by(3).chain([&corner[..]]) {
            let distance = |row: &[u32; 3]| -> Integer {
                let point = query.iter().map(|value| value.clone().keep_bits(b.into()));
                let gaps = point.zip(row).zip(&table.weights);
                gaps.map(|((y, &x), weight)| (y - u64::from(x) * weight).square()).sum()
            };
            let nearest = (0..rows.len()).min_by_key(|&row| distance(&rows[row])).unwrap();
            let mut inputs = table.encrypt(&[0; 3]);
            inputs[2] = KEY.public().write_ciphertexts(&C2_POOL.encrypt(query));
            let question = Question { k: 1, ask: Ask::Label };
            let (answer, _) = table.ask(&mut C2::default(), inputs, question).unwrap();
            assert_eq!(answer, [code(nearest)], "{query:?}");
        }
    }
}
