//! The gates, the link and the packing on their own.

use std::num::Wrapping;

use ppknn_crypto::ot::vole::Lane;

use super::*;
use crate::shares::gates::{and, count_ones, is_negative, scale_numbers};
use crate::shares::packing::{low_bits, pack, unpack};

fn open(party: Party, channel: &mut dyn Channel, reserve: usize) -> Session<'_> {
    Session::open(party, channel, |_| [0; 32], reserve).unwrap()
}

#[test]
fn the_sign_is_right_at_every_width() {
    let mut rng = StdRng::seed_from_u64(1);
    let first: Vec<u32> = (0..200).map(|_| rng.random()).collect();
    // Sums near zero make the longest carries.
    let sums: Vec<u32> =
        (-50..50).map(|x| x as u32).chain((0..100).map(|_| rng.random())).collect();
    let second: Vec<u32> = sums.iter().zip(&first).map(|(sum, &x)| sum.wrapping_sub(x)).collect();
    let [c1, c2] = run_both(|party, mut link| {
        let session = &mut open(party, &mut link, 8192);
        let share = [&first, &second][party as usize];
        (2..=32).map(|width| is_negative(session, share, width).unwrap()).collect::<Vec<_>>()
    });
    for (top, (c1, c2)) in (1..).zip(c1.iter().zip(&c2)) {
        assert!((0..200).all(|i| u32::from(c1[i] ^ c2[i]) == sums[i] >> top & 1), "bit {top}");
    }
}

#[test]
fn each_gate_sends_even_noise_when_all_shares_are_zero() {
    const COUNT: usize = 1 << 14;
    let gates: [fn(&mut Session); 3] = [
        |session| drop(and(session, &[0; COUNT / 64], &[0; COUNT / 64]).unwrap()),
        |session| drop(count_ones(session, &[0; COUNT / 64], 1, 9).unwrap()),
        |session| drop(scale_numbers(session, &[0; COUNT], &[0; COUNT], 7).unwrap()),
    ];
    for gate in gates {
        let [last_frame, _] = run_both(|party, link| {
            let mut last_frame = Vec::new();
            let tap = |_, frame: &mut Vec<u8>| {
                last_frame.clone_from(frame);
                Ok(())
            };
            let mut channel = Tapped { link, tap };
            let mut session = open(party, &mut channel, COUNT);
            session.reserve = 0;
            gate(&mut session);
            last_frame
        });
        let words: std::collections::HashSet<_> = last_frame.chunks(8).collect();
        assert_eq!(8 * words.len(), last_frame.len(), "a mask is missing or repeats");
        let ones: usize = last_frame.iter().map(|byte| byte.count_ones() as usize).sum();
        let bits = 8 * last_frame.len();
        assert!(ones.abs_diff(bits / 2) < 4 * bits.isqrt(), "eight standard deviations");
    }
}

#[test]
fn both_parties_can_send_several_windows_at_once() {
    let message =
        |party: Party| (0..3 * crate::WINDOW as u64 / 8).map(move |i| i * 2 + party as u64);
    let intact = run_both(|party, mut link| {
        let mine: Vec<_> = message(party).collect();
        let theirs = open(party, &mut link, 0).exchange(&mine).unwrap();
        theirs.iter().copied().eq(message(party.peer()))
    });
    assert_eq!(intact, [true, true]);
}

fn check_packing<T: Lane>() {
    let mut rng = StdRng::seed_from_u64(2);
    let values: Vec<_> = (0..192).map(|_| T::truncate(rng.random())).collect();
    for width in 1..=T::BITS {
        let (mut packed, mut unpacked) = (vec![0; 3 * width], vec![T::truncate(7); 192]);
        pack(&values, width, &mut packed);
        unpack(&packed, width, &mut unpacked);
        let low =
            |values: &[T]| values.iter().map(|x| x.widen() & low_bits(width)).collect::<Vec<_>>();
        assert_eq!(low(&unpacked), low(&values));
    }
}

#[test]
fn packing_keeps_the_low_bits_at_every_width() {
    check_packing::<Wrapping<u16>>();
    check_packing::<Wrapping<u32>>();
    check_packing::<Wrapping<u64>>();
}
