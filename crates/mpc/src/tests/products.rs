//! Products by oblivious transfer, and picks by every method.

use super::*;
use crate::Fields;
use crate::earlier::pick::{Method::Current, lattice_method};
use crate::packing::pack_flags;
use crate::product::digits::{self, FLAG_BIT};
use crate::product::pick::{self, Method, Pick, Sizes, Task};

#[test]
fn digits_multiply_narrow_numbers_in_every_lane() {
    const BITS: [u8; 4] = [1, 3, 11, 31];
    let matrix = Plain { columns: 4, numbers: noise(1, 4 * 1100) };
    let shares =
        [2, 3].map(|seed| noise(seed, 8).into_iter().map(|x| x as u32).collect::<Vec<_>>());
    let value = |at: usize| {
        let ([a, b], bits) =
            (shares.each_ref().map(|share| u64::from(share[at])), usize::from(BITS[at % 4]));
        let flag = (a ^ b) >> FLAG_BIT;
        if bits == 1 {
            flag
        } else {
            ((a & low_bits(bits)) + (b & low_bits(bits))).wrapping_sub(flag << bits)
        }
    };
    for width in [1, 15, 16, 31, 32, 62] {
        let products = both(|session| {
            let (own, vectors) = (matrix.share(session.party), &shares[session.party as usize]);
            digits::multiply(session, (&own, 1152), (vectors, &BITS), width).unwrap()
        });
        let unpadded: Vec<_> =
            opened(&products, width).chunks(1152).flat_map(|all| all[..1100].to_vec()).collect();
        assert_eq!(unpadded, matrix.times(&(0..8).map(value).collect::<Vec<_>>(), width));
    }
}

#[test]
fn every_method_picks_the_marked_groups() {
    let (sizes, runs) = (Sizes { cases: 2, groups: 13, picks: 9 }, [(300, 27), (5, 63), (70, 1)]);
    let (fields, len) = (Fields::new(&runs), 375);
    let masks: Vec<u64> =
        runs.iter().flat_map(|&(count, width)| vec![low_bits(width); count]).collect();
    let numbers = noise(1, sizes.cases * sizes.groups * len);
    let wanted = |case: usize, pick: usize| (5 * pick + case) % sizes.groups;
    let methods = pick::methods(sizes, 1).map(|(method, _)| method).chain([Method::Sealed]);
    for method in methods.map(Current).chain([lattice_method(sizes, len, 63, 1 << 24).0]) {
        let [mut picked, other] = both(|session| {
            let mut groups = vec![0; sizes.cases * sizes.groups * fields.words()];
            let own = share(session.party, &numbers);
            groups
                .chunks_mut(fields.words())
                .zip(own.chunks(len))
                .for_each(|(group, own)| fields.fill(group, own));
            let marks = |pick: usize| {
                let flag = |at: usize| {
                    session
                        .party
                        .share_of(u8::from(at % sizes.groups == wanted(at / sizes.groups, pick)))
                };
                crate::gates::xor(&pack_flags(&Buffer::from_fn(26, flag)), &noise(pick, 1))
            };
            let marks: Vec<_> = (0..sizes.picks).map(marks).collect();
            let (party, marks, groups, fields) = (session.party, &marks, &groups, &fields);
            method.pick(session, &Task { party, sizes, marks, groups, fields }).unwrap()
        });
        for (at, (picked, other)) in
            picked.chunks_mut(fields.words()).zip(other.chunks(fields.words())).enumerate()
        {
            let (case, mut values) = (at / sizes.picks, vec![0; len]);
            fields.add_to(picked, other);
            fields.read(picked, &mut values);
            let group = &numbers[(case * sizes.groups + wanted(case, at % sizes.picks)) * len..];
            assert!((0..len).all(|i| (values[i] ^ group[i]) & masks[i] == 0), "{method:?}");
        }
    }
}

#[test]
fn a_fetch_gives_the_entry_at_each_place_of_any_part() {
    use crate::product::fetch::{Entries, Runs};
    for (bits, entries @ Entries { len, width }) in [
        (1, Entries { len: 1, width: 1 }),
        (5, Entries { len: 3, width: 32 }),
        (7, Entries { len: 1, width: 26 }),
    ] {
        let (parts, first) = ([noise(1, 300 * len), noise(2, 70 * len)], Runs::of(bits, 300));
        let runs = Runs { bits, count: first.count + Runs::of(bits, 70).count };
        let wanted = [(0, 0), (0, 299), (1, 0), (1, 69), (0, 137)];
        let places = wanted.map(|(part, entry)| (((part * first.count) << bits) + entry) as u64);
        let fetched = run_both(|party, mut link| {
            let sealed = parts.each_ref().map(|part| {
                let own = Vec::from_iter(share(party, part).into_iter().map(|share| share as u32));
                let runs = Runs::of(bits, part.len() / len);
                let (masks, matrix) =
                    (runs.sealing(entries, b"list").0, runs.matrix(entries, &own));
                crate::product::sealed::seal(&mut link, &Fresh, masks, &matrix).unwrap()
            });
            let session = &mut open(party, &mut link, &Fresh);
            runs.fetch(session, (entries, &sealed.each_ref()), &share(party, &places)).unwrap()
        });
        let plain = wanted.iter().flat_map(|&(part, entry)| &parts[part][entry * len..][..len]);
        assert_eq!(opened(&fetched, width), Vec::from_iter(plain.map(|x| x & low_bits(width))));
    }
}
