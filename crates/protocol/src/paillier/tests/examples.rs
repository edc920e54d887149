//! The paper's worked examples.

use super::*;
use crate::paillier::request::{Opened, Request};

#[test]
fn sm_multiplies_59_by_58() {
    assert_eq!(decrypt(&run(|s| sm(s, &encrypt(&[59]), &encrypt(&[58]), 6))), [3422]);
}

#[test]
fn sm_passes_through_the_papers_numbers_under_its_masks() {
    let public = KEY.public();
    let mut request = Request::new([1, 0, 0], Hiding::LEAST);
    request.push_masked(encrypt(&[59, 58]), [1, 3].into_iter().collect(), Hiding::LEAST.width(6));
    let bytes = request.seal(&C1_POOL);
    assert_eq!(*Opened::new(&KEY, &bytes).unwrap().values, [60, 61]);
    let reply = respond(Exchange::Sm, &KEY, &C2_POOL, &bytes).unwrap();
    let h = public.read_ciphertexts(&reply, 1).unwrap();
    assert_eq!(decrypt(&h), [3660]);
    assert_eq!(decrypt(&sm::unmask_products(public, &request, &h).unwrap()), [3422]);
}

#[test]
fn ssed_finds_813() {
    let x = encrypt(&[63, 1, 1, 145, 233, 1, 3, 0, 6, 0]);
    let y = encrypt(&[56, 1, 3, 130, 256, 1, 2, 1, 6, 2]);
    assert_eq!(decrypt(&run(|s| ssed(s, &x, &y, 10))), [813]);
}

#[test]
fn sbd_finds_the_bits_of_55() {
    assert_eq!(decrypt(&run(|s| sbd(s, &encrypt(&[55]), 6))[0]), [1, 1, 0, 1, 1, 1]);
}

#[test]
fn smin_and_smax_of_55_and_58_hold_under_either_coin() {
    let pair = [[candidate(55, 6, &[1]), candidate(58, 6, &[2])]];
    for coin in [0, 1] {
        for (kind, number, secret) in [(Exchange::Smin, 55, 1), (Exchange::Smax, 58, 2)] {
            let found = run(|s| smin::compare(s, kind, &pair, &[2], &[coin]));
            assert_candidate(&found[0], number, 6, &[secret]);
        }
    }
}
