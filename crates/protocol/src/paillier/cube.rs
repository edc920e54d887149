//! From format 2 on: makes a point of whatever ciphertexts an analyst sends. The paper trusts his query.
//!
//! Each value, read as a number between `-N/2` and `N/2`, is taken modulo `2^b`. Only in the band
//! of width `N / 2^64` just below `N/2` does a hash of the query decide between `v` and `v - N`.

use ppknn_crypto::paillier::{Ciphertext, PublicKey, Secrets};
use rug::Integer;
use rug::integer::Order;

use super::packing::capacity;
use super::request::Request;
use super::session::Batch;
use super::{Exchange, Session, check_bits, sbd};
use crate::{Error, Shape};

/// The masks start at `N/2`, and fill at most `N / 2^BAND_BITS` numbers.
const BAND_BITS: u32 = 64;
/// The bits of a mask that the query fixes, above its random ones.
const HASHED_BITS: u32 = 128;

/// The width of a squared distance. In format 2 it covers the cube that a query is reduced to.
pub(super) fn distance_bits(shape: &Shape) -> u32 {
    if !shape.format().has_lists() {
        return shape.distance_bits();
    }
    let side = (1u128 << shape.weighted_bits()) - 1;
    (shape.features() as u128 * side * side).max(1).ilog2() + 1
}

/// The masked values that [`reduce`] sends for one query.
pub(super) fn values_sent(shape: &Shape) -> usize {
    let each = if shape.format().has_lists() { 2 + shape.weighted_bits() } else { 0 };
    shape.features() * usize::from(each)
}

/// `E(v mod 2^b)` for each `v`, of any size. `b + 2` rounds.
pub(super) fn reduce(
    session: &mut Session,
    values: &[Ciphertext],
    b: u32,
) -> Result<Vec<Ciphertext>, Error> {
    check_bits(b)?;
    let (key, hiding) = (session.key(), session.hiding);
    // Only a unit is a ciphertext, and C2 must be given nothing else to decrypt.
    key.negate(values)?;
    let random_bits = capacity(key) - BAND_BITS - HASHED_BITS;
    let least_mask = Integer::from(key.n() >> 1u32) + (hash(key, values) << random_bits);
    // No bound on a value is known yet, so each fills a ciphertext, and can spill into no other.
    let width = capacity(key);
    let bounded = session.exchange(
        Batch { kind: Exchange::Sbd, items: values.len(), widths: &[width], replies: 1 },
        // C1: E(v + r). C2 answers with the sum's low b bits.
        |chunk| {
            let offsets = Secrets::random(chunk.len(), random_bits);
            let r = offsets.iter().map(|offset| offset + &least_mask).collect();
            let mut request = Request::new([0, (b - 1).into(), 0], hiding);
            request.push_masked(values[chunk].to_vec(), r, width);
            Ok(request)
        },
        // C1: adds -r modulo 2^b, which leaves a number below 2^(b + 1) with the low bits of v.
        |_, request, reply| {
            let minus_r: Secrets = request.masks.iter().map(|r| -r).collect();
            let low_bits: Secrets = minus_r.iter().map(|r| r.keep_bits_ref(b)).collect();
            Ok(key.add_plain(&reply, &low_bits))
        },
    )?;
    let bits = sbd(session, &bounded, b + 1)?;
    let column = |place: usize| bits.iter().map(|number| number[place].clone()).collect();
    let lowest_first: Vec<Vec<_>> = (1..=b as usize).rev().map(column).collect();
    Ok(key.pack(&lowest_first.iter().map(Vec::as_slice).collect::<Vec<_>>(), 1))
}

/// Places the edge at which a masked value passes `N`. Were the edge known before the query, a
/// value right at it would count differently at each free retry of one ticket.
fn hash(key: &PublicKey, values: &[Ciphertext]) -> Integer {
    let digest = blake3::derive_key("ppknn 2 paillier edge", &key.write_ciphertexts(values));
    Integer::from_digits(&digest, Order::Lsf).keep_bits(HASHED_BITS)
}
