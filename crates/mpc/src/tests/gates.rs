//! The gates, the byte stream and the packing on their own.

use std::collections::HashSet;
use std::num::Wrapping;

use super::*;
use crate::Error;
use crate::gates::*;
use crate::lane::Lane;
use crate::memory::MemoryChannel;
use crate::packing::{bit_at, pack, planes, unpack};

fn flags([c1, c2]: [&[u64]; 2], count: usize) -> Vec<u64> {
    (0..count).map(|at| (bit_at(c1, at) ^ bit_at(c2, at)).into()).collect()
}

#[test]
fn the_sign_is_right_at_every_width_by_every_method() {
    // Sums near zero make the longest carries.
    let sums: Vec<u64> = (-50..50).map(|x| x as u64).chain(noise(1, 100)).collect();
    let [c1, c2] = both(|session| {
        let own = &share(session.party, &sums);
        let signs = (2..=64).map(|width| {
            let by_ands =
                crate::packing::pack_flags(&is_negative_by_ands(session, own, width).unwrap());
            let [ripple, tree, chain, bush] =
                [Carry::Ripple, Carry::Tree, Carry::Chain, Carry::Bush]
                    .map(|carry| is_negative(session, own, width, carry).unwrap());
            [by_ands, ripple, tree, chain, bush]
        });
        signs.collect::<Vec<_>>()
    });
    for (top, (c1, c2)) in (1..).zip(c1.iter().zip(&c2)) {
        let expected: Vec<_> = sums.iter().map(|sum| sum >> top & 1).collect();
        (0..5).for_each(|way| assert_eq!(flags([&c1[way], &c2[way]], 200), expected, "bit {top}"));
    }
}

#[test]
fn a_carry_crosses_every_position_in_every_tile_and_takes_what_its_cost_says() {
    const COUNT: usize = 21 * 128;
    for (carry, width, rounds) in
        [(Carry::Chain, 27, 14), (Carry::Bush, 27, 4), (Carry::Bush, 64, 5)]
    {
        // Shares that add up to 0 or -1 pass a carry, or its absence, all the way up.
        let sums: Vec<u64> = noise(3, COUNT).iter().map(|x| (x & 1).wrapping_neg()).collect();
        let [(first, spent), (second, _)] = run_both(|party, mut link| {
            let mut session = open(party, &mut link, &Fresh);
            let signs = is_negative(&mut session, &share(party, &sums), width, carry).unwrap();
            (signs, session.finish().spent())
        });
        assert!(flags([&first, &second], COUNT).into_iter().eq(sums.iter().map(|sum| sum & 1)));
        let cost = is_negative_cost(COUNT, width, carry);
        assert_eq!((cost.rounds, cost.ots), (rounds, 2 * spent));
    }
    let each = |carry| is_negative_cost(128, 27, carry);
    assert_eq!(
        [Carry::Chain, Carry::Bush].map(each).map(|cost| [cost.ots / 128, cost.bits / 128]),
        [[38, 113], [52, 215]]
    );
}

#[test]
fn the_earliest_least_of_a_group_of_any_size_is_marked() {
    for size in 2..=MOST_AT_ONCE {
        let numbers: Vec<u64> = noise(size, 9 * size).iter().map(|x| x % 7).collect();
        let [first, second] = both(|session| {
            is_least(session, &share(session.party, &numbers), size, 4, Carry::Bush).unwrap()
        });
        let expected = numbers.chunks(size).flat_map(|group| {
            let least = (0..size).min_by_key(|&at| group[at]);
            (1..size).map(move |at| u8::from(Some(at) == least))
        });
        assert!(first.iter().zip(&*second).map(|(a, b)| a ^ b).eq(expected), "{size}");
    }
}

#[test]
fn numbers_go_to_bits_and_back_and_widen() {
    let numbers: Vec<u64> = noise(2, 70).iter().map(|x| x >> 24).collect();
    let [(bits_1, wide_1), (bits_2, wide_2)] = both(|session| {
        let own = share(session.party, &numbers);
        let planes = bits(session, &own, 3..40).unwrap();
        (from_bits(session, &planes, 70, 50).unwrap(), widen(session, &own, 41, 63).unwrap())
    });
    assert_eq!(opened(&[bits_1, bits_2], 50), numbers.iter().map(|x| x >> 3).collect::<Vec<_>>());
    assert_eq!(opened(&[wide_1, wide_2], 63), numbers);
}

#[test]
fn both_one_hots_mark_each_number_at_its_value() {
    for width in [1, 2, 3, 5, 6] {
        let numbers: Vec<u64> = noise(width, 150).iter().map(|x| x & low_bits(width)).collect();
        let [c1, c2] = both(|session| {
            let own = share(session.party, &numbers);
            let mut bits = planes(&own, width);
            add_shares(session, &mut bits).unwrap();
            [
                decode(session, &bits).unwrap(),
                equals_each(session, &own, width, 1 << width, None).unwrap(),
            ]
        });
        for (way, value) in (0..2).flat_map(|way| (0..1 << width).map(move |value| (way, value))) {
            let expected: Vec<u64> = numbers.iter().map(|&x| (x == value as u64).into()).collect();
            assert_eq!(flags([&c1[way][value], &c2[way][value]], 150), expected);
        }
    }
}

/// Keeps all that its party sends.
struct Recorded(MemoryChannel, Vec<u8>);

impl Channel for Recorded {
    fn send(&mut self, message: Vec<u8>) -> Result<(), Error> {
        self.1.extend(&message);
        self.0.send(message)
    }

    fn recv(&mut self, len: usize) -> Result<Vec<u8>, Error> {
        self.0.recv(len)
    }
}

#[test]
fn each_gate_sends_even_noise_when_all_shares_are_zero() {
    const COUNT: usize = 1 << 14;
    let gates: [fn(&mut Session); 7] = [
        |session| drop(and(session, &[0; COUNT / 64], &[0; COUNT / 64]).unwrap()),
        |session| drop(is_negative(session, &[0; COUNT], 6, Carry::Tree).unwrap()),
        |session| drop(is_negative(session, &[0; COUNT], 8, Carry::Chain).unwrap()),
        |session| drop(is_negative(session, &[0; COUNT / 4], 20, Carry::Bush).unwrap()),
        |session| drop(is_least(session, &[0; COUNT / 4], 8, 3, Carry::Bush).unwrap()),
        |session| drop(count_ones(session, &[0; COUNT / 64], 1, 9).unwrap()),
        |session| drop(scale_numbers(session, &[0; COUNT], &[0; COUNT], 7).unwrap()),
    ];
    for gate in gates {
        let [sent, _] = run_both(|party, link| {
            let mut channel = Recorded(link, Vec::new());
            let mut session = open(party, &mut channel, &Fresh);
            session.reserve = 8 * COUNT;
            session.go_silent().unwrap();
            let start = (&CHECKED, Some(session.finish()));
            channel.1.clear();
            gate(&mut Session::open(party, &mut channel, &Fresh, start, |_| [0; 32], 0).unwrap());
            channel.1.split_off(32)
        });
        let words: HashSet<_> = sent.chunks(8).collect();
        assert_eq!(8 * words.len(), sent.len(), "a mask is missing or repeats");
        let ones: usize = sent.iter().map(|byte| byte.count_ones() as usize).sum();
        let bits = 8 * sent.len();
        assert!(ones.abs_diff(bits / 2) < 4 * bits.isqrt(), "eight standard deviations");
    }
}

#[test]
fn a_link_takes_new_secrets_in_mid_work_before_it_has_made_too_many_ots() {
    let [(first, spent), (second, _)] = run_both(|party, mut link| {
        let mut session = open(party, &mut link, &Fresh);
        session.go_silent().unwrap();
        let mut ots = session.finish();
        ots.spent = (7 << 29) - 100;
        let mut session =
            Session::open(party, &mut link, &Fresh, (&CHECKED, Some(ots)), |_| [0; 32], 0).unwrap();
        let signs = is_negative(&mut session, &share(party, &[5, 200]), 8, Carry::Ripple).unwrap();
        let ots = session.finish();
        (signs, ots.is_silent().then(|| ots.spent()))
    });
    assert_eq!((flags([&first, &second], 2), spent), (vec![0, 1], Some(6 * 64)));
}

#[test]
fn both_parties_can_send_several_windows_at_once() {
    let message =
        |party: Party| (0..3 * crate::WINDOW as u64 / 8).map(move |i| i * 2 + party as u64);
    let intact = both(|session| {
        let mine: Vec<_> = message(session.party).collect();
        session.exchange(&mine).unwrap().iter().copied().eq(message(session.party.peer()))
    });
    assert_eq!(intact, [true, true]);
}

fn check_packing<T: Lane>() {
    let values: Vec<_> = noise(2, 192).into_iter().map(T::truncate).collect();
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
