//! The product is exact, and its noise is what the flooding assumes.

use super::packing::{KEPT_IN_MASK, noise_bound};
use super::*;
use crate::memory::run_both;
use crate::ot::{Ots, Pads};
use crate::packing::low_bits;
use crate::tests::{Plain, both, noise, open, opened, share};
use crate::{Fresh, Party, Purpose, Supply};

fn check(sizes @ [rows, columns, count]: [usize; 3], packing: Packing) {
    let matrix = Plain { columns, numbers: noise(rows, rows * columns) };
    let vectors = noise(count, count * columns);
    let products = both(|session| {
        let (own, vectors) = (matrix.share(session.party), share(session.party, &vectors));
        multiply(session, packing, &own, &vectors).unwrap()
    });
    assert!(
        opened(&products, packing.width) == matrix.times(&vectors, packing.width),
        "{sizes:?} {packing:?}"
    );
}

fn cheapest(sizes: [usize; 3], width: usize) -> Packing {
    Packing::cheapest(sizes, width, sizes[0], 64 << 20).0
}

#[test]
fn the_cheapest_packing_is_exact_at_every_size_and_width() {
    for width in [1, 5, 6, 20, 27, 32, 33, 63] {
        for sizes in [[1, 1, 1], [9000, 3, 1], [300, 37, 21], [5, 700, 3]] {
            check(sizes, cheapest(sizes, width));
        }
    }
}

#[test]
fn every_cut_of_a_polynomial_is_exact() {
    let sizes = [70, 35, 5];
    let small = |packing: &Packing| packing.rows >= 8 && packing.columns <= 64;
    Packing::all(sizes, 12, 70).filter(small).step_by(3).for_each(|packing| check(sizes, packing));
}

#[test]
fn every_modulus_is_large_enough_to_hide_and_small_enough_to_be_secure() {
    for (width, sizes) in [(1, [1, 1, 1]), (26, [20_000, 16, 128]), (63, [1 << 26, 1 << 14, 1])] {
        for packing in Packing::all(sizes, width, sizes[0]).step_by(5) {
            let bits: f64 =
                Ring::new(packing).primes.iter().map(|p| f64::from(p.value).log2()).sum();
            let noise = noise_bound(packing.degree, sizes[1], packing.rows.min(sizes[0]), width);
            let distance = (4.0 * noise as f64 * sizes[0] as f64).log2() + width as f64 - bits;
            assert!(
                distance <= -41.0 && bits <= [109.0, 218.0][packing.degree / 8192],
                "{packing:?}"
            );
        }
    }
}

/// Takes one kind of randomness out.
struct Without(Option<Purpose>);

impl Supply for Without {
    fn fill(&self, purpose: Purpose, bytes: &mut [u8]) {
        if Some(purpose) != self.0 {
            Fresh.fill(purpose, bytes);
        }
    }

    fn draw<'a>(&self, purpose: Purpose, ots: &'a mut Ots, count: usize, each: usize) -> Pads<'a> {
        Fresh.draw(purpose, ots, count, each)
    }
}

/// For each result of one party's first reply: its noise before the flooding as a part of the
/// bound, and the noise that the key holder gets, as a part of a step between results.
fn noises(
    sizes @ [rows, columns, count]: [usize; 3],
    width: usize,
    supply: Without,
) -> Vec<[f64; 2]> {
    let ring = &Ring::new(cheapest(sizes, width));
    let (packing, rounding) = (ring.packing, Rounding::new(ring));
    // Every number is as large as can be, or nearly.
    let numbers = noise(1, rows * columns).iter().map(|x| (1 << (width - 1)) - (x & 1)).collect();
    let (matrix, vectors) = (&Plain { columns, numbers }, &noise(2, count * columns));
    let [(key, _), (_, mut replier)] = run_both(|party, mut link| {
        ask(&mut open(party, &mut link, &Fresh), ring, matrix, vectors).unwrap()
    });
    let results = matrix.times(&vectors.iter().map(|x| x << 1).collect::<Vec<_>>(), width);
    let modulus: f64 = ring.primes.iter().map(|prime| f64::from(prime.value)).product();
    let bound = noise_bound(packing.degree, columns, packing.rows.min(rows), width) as f64;

    let ([mut first, mut second], mut noises) = (crate::memory::MemoryChannel::pair(), Vec::new());
    let mut session = std::thread::scope(|scope| {
        scope.spawn(|| drop(open(Party::C1, &mut first, &Fresh)));
        open(Party::C2, &mut second, &supply)
    });
    let source = &*session.source(0).unwrap();
    replier.multiply(0..1, source, |place, ciphertext @ [value, mask]| {
        let mut plain = mask.concat();
        for (limb, (prime, plain)) in ring.limbs(&mut plain).enumerate() {
            kernel::forward(prime, plain);
            kernel::multiply(prime, plain, &key.negated[limb * packing.degree..]);
            kernel::backward(prime, plain, prime.value - 1);
            kernel::add(prime, plain, value[limb]);
        }
        let plain: Vec<_> = plain.chunks(packing.degree).collect();
        let (wanted, mut kept, mut message) =
            (packing.results(place, count, rows), vec![0; count * rows], Vec::new());
        rounding.write(ciphertext, wanted.clone(), source, &mut kept, &mut message);
        for (&(at, result), &opened) in wanted.iter().zip(&*rounding.open(&message, &wanted, &key))
        {
            let before = rounding.fraction(&plain, at) as i128 as f64 * modulus
                / (128.0 + width as f64).exp2();
            let expected = u128::from(results[result].wrapping_sub(kept[result]) & low_bits(width))
                << KEPT_IN_MASK;
            let unused = 128 - width - KEPT_IN_MASK;
            let after = (opened.wrapping_sub(expected) << unused) as i128 >> unused;
            noises.push([before / bound, after as f64 / f64::from(1 << KEPT_IN_MASK)]);
        }
    });
    noises
}

#[test]
fn the_real_noise_is_below_the_bound_and_near_it() {
    for (sizes, width) in [([4096, 16, 1], 14), ([2048, 40, 16], 27), ([4096, 3, 1], 40)] {
        let noises = noises(sizes, width, Without(None));
        let mean = noises.iter().map(|[before, _]| before.abs()).sum::<f64>() / noises.len() as f64;
        assert!((0.4..1.0).contains(&mean), "{mean} of the bound at width {width}");
    }
}

/// Cutting to quarters spreads the noise over one quarter, and the flooding over a second.
#[test]
fn the_key_holder_gets_flooded_noise_and_this_fails_without_the_flooding() {
    let is_flooded = |supply| {
        let after: Vec<_> =
            noises([4096, 2, 1], 20, supply).iter().map(|[_, after]| *after).collect();
        let mean = after.iter().sum::<f64>() / after.len() as f64;
        let variance = after.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / after.len() as f64;
        assert!(after.iter().all(|x| x.abs() < 0.45), "a result is nearly wrong");
        variance > 1.7 / 192.0
    };
    assert!(is_flooded(Without(None)));
    assert!(!is_flooded(Without(Some(Purpose::Flooding))));
}

#[test]
fn a_residue_out_of_range_is_refused() {
    let ring = Ring::new(cheapest([10, 2, 1], 8));
    let mut message = vec![0; 4 + ring.zero().len() / 64 * ring.packing.prime_bits];
    assert!(key::read_ciphertext(&ring, &message).is_some());
    message[4] = u64::MAX;
    assert!(key::read_ciphertext(&ring, &message).is_none());
}

/// A transformed polynomial's coefficients modulo the first prime, centred.
fn coefficients(ring: &Ring, transformed: &[u32]) -> Vec<i64> {
    let (prime, mut limb) = (&ring.primes[0], transformed[..ring.packing.degree].to_vec());
    kernel::backward(prime, &mut limb, 1);
    let (p, half) = (i64::from(prime.value), i64::from(prime.value / 2));
    limb.into_iter().map(|x| (i64::from(x) + half) % p - half).collect()
}

fn deviation(numbers: &[i64]) -> f64 {
    (numbers.iter().map(|&x| (x as f64).powi(2)).sum::<f64>() / numbers.len() as f64).sqrt()
}

#[test]
fn keys_are_fresh_and_ternary_and_a_ciphertext_has_a_fresh_mask_and_an_error() {
    let ring = &Ring::new(cheapest([10, 2, 1], 8));
    let [(key, [value, mask], other_mask), (other_key, ..)] = both(|session| {
        let source = &*session.source(0).unwrap();
        let key = Key::random(ring, source);
        let [first, [_, other_mask]] =
            [(); 2].map(|_| key::read_ciphertext(ring, &key.encrypt(ring.zero(), source)).unwrap());
        (key, first, other_mask)
    });
    assert!(*key.negated != *other_key.negated && *mask != *other_mask);
    let secret = coefficients(ring, &key.negated);
    let thirds = [-1, 0, 1].map(|value| secret.iter().filter(|&&x| x == value).count());
    assert!(
        thirds.iter().sum::<usize>() == 4096
            && thirds.iter().all(|count| count.abs_diff(1365) < 250)
    );

    let prime = &ring.primes[0];
    assert!(deviation(&coefficients(ring, &value)) > f64::from(prime.value) / 4.0);
    let mut error = Buffer::from_fn(4096, |at| (prime.value - mask[at]) % prime.value);
    kernel::multiply(prime, &mut error, &key.negated);
    kernel::add(prime, &mut error, &value);
    assert!((3.0..3.5).contains(&deviation(&coefficients(ring, &error))));
}

/// Under a public key of zeros, the mask part of a reply on zeros is its error alone.
#[test]
fn the_mask_part_of_a_reply_has_an_error_of_its_own() {
    let (ring, matrix) =
        (&Ring::new(cheapest([10, 2, 1], 8)), &Plain { columns: 2, numbers: vec![0; 20] });
    both(|session| {
        Replier::new(ring, matrix, 1).multiply(0..1, session.source(0).unwrap(), |_, [_, mask]| {
            let mut error = mask[0].to_vec();
            kernel::forward(&ring.primes[0], &mut error);
            assert!((3.0..3.5).contains(&deviation(&coefficients(ring, &error))));
        });
    });
}

/// Under a public key of zeros, a ciphertext of `Q / 2^(width + 2 + bit)` moves the bits of the
/// replier's own share to where the two flooded bits are.
#[test]
fn a_cheat_reads_the_peer_s_share_of_the_matrix_from_the_flooded_bits() {
    let (rows, width) = (50, 12);
    let packing = Packing::all([rows, 1, 1], width, rows).next().unwrap();
    let (ring, matrix) = (&Ring::new(packing), &Plain { columns: 1, numbers: noise(1, rows) });
    let message = |value: u64, bit: usize| {
        let mut constant = vec![0; packing.degree];
        constant[0] = value;
        let mut residues =
            Ring::new(Packing { width: width + 2 + bit, ..packing }).encode(&constant);
        ring.transform(&mut residues);
        let mut words = vec![0; 4 + residues.len() / 64 * packing.prime_bits];
        let residues = bytemuck::cast_slice::<_, std::num::Wrapping<u32>>(&residues);
        crate::packing::pack(residues, packing.prime_bits, &mut words[4..]);
        words
    };
    let [found, _] = both(|session| {
        let (source, mut found) = (&*session.source(0).unwrap(), vec![0u64; rows]);
        for bit in 0..width - 1 {
            let (mut replier, mut reply) = (Replier::new(ring, matrix, 1), Vec::new());
            assert!(replier.take(None, &message(0, 0), ring.zero()));
            assert!(replier.take(Some((0, 0)), &message(1, bit), ring.encode(&noise(bit, 4096))));
            replier.multiply(0..1, source, |place, ciphertext| {
                let (wanted, kept) = (packing.results(place, 1, rows), &mut vec![0; rows]);
                Rounding::new(ring).write(ciphertext, wanted, source, kept, &mut reply);
            });
            let flooded = &reply[reply.len() - (2 * rows).div_ceil(64)..];
            for (row, found) in found.iter_mut().enumerate() {
                let quarters = crate::packing::field_at(flooded, 2 * row, 2);
                // The flooding adds 0 or 1, which the bit that is known already tells apart.
                let added = if bit == 0 { 0 } else { (quarters ^ *found >> bit) & 1 };
                *found |= (quarters.wrapping_sub(added) & 3) << bit;
            }
        }
        found
    });
    assert!(found.into_iter().eq(matrix.numbers.iter().map(|share| share & low_bits(width))));
}
