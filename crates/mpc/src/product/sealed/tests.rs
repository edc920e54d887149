//! The product is exact, its noise is what sizes the modulus, and a mask part hides its scalars.

use std::sync::atomic::{AtomicBool, Ordering};

use super::limbs::Limbs;
use super::params::margin;
use super::ring::{Transformed, add_products};
use super::*;
use crate::memory::{MemoryChannel, run_both};
use crate::ot::{Ots, Pads};
use crate::packing::{low_bits, pack_flags};
use crate::product::small;
use crate::tests::{Plain, both, noise, open, opened};
use crate::{Channel, Fresh, Party, Purpose, Supply};

fn share_wide(party: Party, numbers: &[u64]) -> Vec<u128> {
    let masks = noise(5, numbers.len()).into_iter().map(|x| u128::from(x) << 64 | u128::from(!x));
    let share =
        |(&x, mask)| if party == Party::C1 { mask } else { u128::from(x).wrapping_sub(mask) };
    numbers.iter().zip(masks).map(share).collect()
}

fn sealed(session: &mut Session, params: Params, matrix: &Plain) -> Sealed {
    let (own, masks) = (matrix.share(session.party), Masks::new(params, matrix.columns, b"test"));
    let (duplex, supply) = session.bare();
    let sealed = seal::seal_on(duplex, supply, masks, &own).unwrap();
    let public = sealed.public_parts().concat();
    Sealed::from_parts(masks, sealed.rows, &public, sealed.secret_part()).unwrap()
}

fn for_box(width: usize, columns: usize, bits: usize) -> Params {
    Params::for_vectors(width, columns as u128 * u128::from(low_bits(bits)).pow(2))
}

#[test]
fn the_product_is_exact_at_every_size_and_width() {
    for (width, bits) in [(1, 1), (14, 5), (26, 11), (33, 14), (45, 20), (56, 26), (62, 31)] {
        for (rows, columns, count) in [(1, 1, 1), (4200, 3, 2), (70, 37, 19)] {
            let params = for_box(width, columns, bits);
            let matrix = Plain { columns, numbers: noise(rows, rows * columns) };
            let mut vectors: Vec<_> =
                noise(2, count * columns).iter().map(|x| x & low_bits(bits)).collect();
            vectors[..columns].fill(low_bits(bits));
            let products = both(|session| {
                let parts = [(); 2].map(|_| sealed(session, params, &matrix));
                let own = share_wide(session.party, &vectors);
                multiply_doubled(session, &[&parts[0], &parts[1]], &own).unwrap()
            });
            let expected = matrix.times(&vectors, width);
            let twice = expected.chunks(rows).flat_map(|each| each.repeat(2)).map(|x| 2 * x);
            assert!(opened(&products, width + 1).into_iter().eq(twice), "{params:?}");
        }
    }
}

#[test]
fn bits_become_scalars_of_one_word_or_two() {
    for params in
        [for_box(5, 1, 1), for_box(38, 1, 18), for_box(39, 1, 18), for_box(62, 1 << 14, 31)]
    {
        let bits: Vec<u8> = noise(3, 100).iter().map(|&x| x as u8 & 1).collect();
        let [first, second] = both(|session| {
            let own = Buffer::from_fn(100, |at| session.party.share_of(bits[at]));
            let own = crate::gates::xor(&pack_flags(&own), &noise(4, 2));
            scalars_of_bits(session, params, &own, 100).unwrap()
        });
        let spare = 128 - params.modulus_bits();
        let sums = first.iter().zip(&*second).map(|(a, b)| a.wrapping_add(*b) << spare >> spare);
        assert!(sums.eq(bits.iter().map(|&bit| u128::from(bit))), "{params:?}");
    }
}

#[test]
fn every_modulus_is_secure_for_its_degree() {
    let widest = (1..=62).flat_map(|width| [for_box(width, 1, 1), for_box(width, 1 << 14, 31)]);
    for params in widest.chain((1..=63).map(Params::for_one_hot)) {
        assert!(matches!(
            (params.degree, params.modulus_bits()),
            (2048, 17..=54) | (4096, 55..=109)
        ));
    }
}

#[test]
fn the_real_noise_at_the_worst_point_leaves_twelve_deviations() {
    for (columns, bits, width) in [(21, 1, 5), (16, 11, 26), (128, 9, 25), (30, 20, 45)] {
        let params = for_box(width, columns, bits);
        let matrix = Plain { columns, numbers: noise(1, 8192 * columns) };
        let corner = vec![low_bits(bits); columns];
        let noisy = both(|session| {
            let (sealed, own) =
                (sealed(session, params, &matrix), share_wide(session.party, &corner));
            multiply::noisy_products(session, &[&sealed], &own, 0).unwrap()
        });
        let quarter = (1u64 << (params.noise_bits - 2)) as f64;
        let noises = opened(&noisy, params.noise_bits).into_iter().map(|x| x as f64 - quarter);
        let deviation = (noises.map(|x| x * x).sum::<f64>() / 8192.0).sqrt();
        let bound = margin(params.degree, columns as u128 * u128::from(corner[0]).pow(2)) as f64;
        println!("{params:?}: deviation {deviation:.0}, expected {:.0}", bound / 12.0);
        assert!((0.93..1.07).contains(&(12.0 * deviation / bound)) && bound <= quarter);
    }
}

#[test]
fn parts_of_the_wrong_length_or_with_a_bad_key_are_refused() {
    let masks = Masks::new(for_box(9, 3, 3), 3, b"test");
    let sealed = Sealed::zeroed(masks, 70);
    let (public, secret) = (sealed.public_parts().concat(), sealed.secret_part());
    assert!(Sealed::from_parts(masks, 70, &public, secret).is_some());
    for (rows, public, secret) in [
        (7, &public[..], secret),
        (usize::MAX, &public, secret),
        (70, &public[1..], secret),
        (70, &public, &secret[1..]),
        (70, &public, &[2; 2048]),
    ] {
        assert!(Sealed::from_parts(masks, rows, public, secret).is_none());
    }
}

/// How a supply spoils one kind of randomness.
#[derive(Clone, Copy, Debug)]
enum Flaw {
    Missing(Purpose),
    UsedTwice(Purpose),
}

impl Supply for Option<Flaw> {
    fn fill(&self, purpose: Purpose, bytes: &mut [u8]) {
        match *self {
            Some(Flaw::Missing(flawed)) if flawed == purpose => {}
            Some(Flaw::UsedTwice(flawed)) if flawed == purpose => {
                bytes.copy_from_slice(bytemuck::cast_slice(&noise(8, bytes.len() / 8)));
            }
            _ => Fresh.fill(purpose, bytes),
        }
    }

    fn draw<'a>(&self, purpose: Purpose, ots: &'a mut Ots, count: usize, each: usize) -> Pads<'a> {
        Fresh.draw(purpose, ots, count, each)
    }
}

/// Once `is_on`, it keeps what it sends, and hears what a cheating peer makes of that.
struct Facing<'a> {
    link: MemoryChannel,
    is_on: &'a AtomicBool,
    sent: Vec<u8>,
    cheat: fn(&[u8]) -> Vec<u8>,
}

impl Channel for Facing<'_> {
    fn send(&mut self, message: Vec<u8>) -> Result<(), Error> {
        if !self.is_on.load(Ordering::Relaxed) {
            return self.link.send(message);
        }
        self.sent.extend(message);
        Ok(())
    }

    fn recv(&mut self, len: usize) -> Result<Vec<u8>, Error> {
        match self.is_on.load(Ordering::Relaxed) {
            true => Ok((self.cheat)(&self.sent[self.sent.len() - len..])),
            false => self.link.recv(len),
        }
    }
}

/// Whether a peer can confirm its guess of a party's scalars, all zeros, from two mask parts.
///
/// Without `u`, or with the same one twice, a part or the difference of two is small. The same
/// goes for `e`, once the public mask `a_0` is divided out.
fn confirms_a_guess(flaw: Option<Flaw>, cheat: fn(&[u8]) -> Vec<u8>) -> bool {
    let params = for_box(14, 2, 5);
    let named = |name: u8| Masks::new(params, 2, &[name]);
    let masks = (0..).map(named).find(|masks| is_invertible(params, masks)).unwrap();
    let [sent, _] = run_both(|party, link| {
        let is_on = AtomicBool::new(false);
        let mut channel = Facing { link, is_on: &is_on, sent: Vec::new(), cheat };
        let mut session = open(party, &mut channel, &flaw);
        is_on.store(true, Ordering::Relaxed);
        let (duplex, supply) = session.bare();
        let matrix = Plain { columns: 2, numbers: noise(1, 20) };
        let sealed = seal::seal_on(duplex, supply, masks, &matrix).unwrap();
        multiply::noisy_products(&mut session, &[&sealed], &[0; 4], 0).unwrap();
        drop(session);
        channel.sent
    });
    let len = params.degree / 8 * params.modulus_bits();
    let [first, second] = [2, 1].map(|back| {
        let bytes = sent[sent.len() - back * len..][..len].as_chunks().0;
        let mut part = Limbs::zeroed(params, params.degree);
        part.add_written(
            0,
            &bytes.iter().map(|&word| u64::from_le_bytes(word)).collect::<Vec<_>>(),
        );
        part.all[..params.degree].iter().map(|&limb| limb as u16).collect::<Vec<_>>()
    });
    let gap: Vec<u16> = first.iter().zip(&second).map(|(a, b)| a.wrapping_sub(*b)).collect();
    let is_small = |part: &[u16]| part.iter().all(|&x| (x as i16).unsigned_abs() <= 42);
    let inverse = inverse(&public_mask(params, &masks));
    [first, gap].iter().any(|part| is_small(part) || is_small(&times(part, &inverse)))
}

/// Its lowest limb, which is the mask modulo 2^16.
fn public_mask(params: Params, masks: &Masks) -> Vec<u16> {
    let (mut one, mut mask) = (vec![0i8; params.degree], Limbs::zeroed(params, params.degree));
    one[0] = 1;
    add_products(&mut mask, &[(&masks.of_public_key(), &Transformed::new(params.degree, &one))]);
    mask.all[..params.degree].iter().map(|&limb| limb as u16).collect()
}

fn is_invertible(params: Params, masks: &Masks) -> bool {
    public_mask(params, masks).iter().fold(0, |parity, x| parity ^ x) & 1 == 1
}

/// Modulo `X^N + 1` and 2^16.
fn times(a: &[u16], b: &[u16]) -> Vec<u16> {
    let mut full = vec![0u16; 2 * a.len()];
    for (at, &a) in a.iter().enumerate() {
        full[at..].iter_mut().zip(b).for_each(|(x, b)| *x = x.wrapping_add(a.wrapping_mul(*b)));
    }
    (0..a.len()).map(|at| full[at].wrapping_sub(full[a.len() + at])).collect()
}

/// Newton's step squares the error, which starts as a multiple of `X + 1`, whose power `16 N` is 0.
fn inverse(a: &[u16]) -> Vec<u16> {
    let one: Vec<u16> = (0..a.len()).map(|at| (at == 0).into()).collect();
    (0..(16 * a.len()).ilog2()).fold(one, |guess, _| {
        let mut step: Vec<u16> = times(a, &guess).iter().map(|x| x.wrapping_neg()).collect();
        step[0] = step[0].wrapping_add(2);
        times(&guess, &step)
    })
}

#[test]
fn a_mask_part_hides_its_scalars_from_a_cheat_and_fails_to_if_u_or_e_is_missing_or_used_twice() {
    let zeros: fn(&[u8]) -> Vec<u8> = |sent| vec![0; sent.len()];
    let replays: fn(&[u8]) -> Vec<u8> = |sent| sent[..8].repeat(sent.len() / 8);
    for cheat in [zeros, replays, <[u8]>::to_vec] {
        assert!(!confirms_a_guess(None, cheat));
        for purpose in [Purpose::Blinding, Purpose::BlindingError] {
            for flaw in [Flaw::Missing(purpose), Flaw::UsedTwice(purpose)] {
                assert!(confirms_a_guess(Some(flaw), cheat), "{flaw:?}");
            }
        }
    }
}

#[test]
fn keys_are_ternary_and_errors_have_their_deviation() {
    let keys = small::ternary(&Fresh, Purpose::Encryption, 30_000);
    for value in -1..=1 {
        assert!(keys.iter().filter(|&&x| x == value).count().abs_diff(10_000) < 700);
    }
    let errors = small::errors(&Fresh, Purpose::Encryption, 30_000);
    let variance = errors.iter().map(|&x| f64::from(x).powi(2)).sum::<f64>() / 30_000.0;
    assert!((9.8..11.2).contains(&variance), "{variance}");
}
