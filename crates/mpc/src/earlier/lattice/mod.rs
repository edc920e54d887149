//! A matrix times vectors, under ring-LWE encryption.
//!
//! Each party encrypts its share of the vectors under a fresh key. The peer adds its own share,
//! multiplies by its share of the matrix, and replies. That shares each party's part of the product.

mod kernel;
mod key;
mod packing;
mod reply;
mod ring;
mod rounding;
#[cfg(test)]
mod tests;

use ppknn_crypto::Buffer;

use self::key::Key;
pub use self::packing::Packing;
use self::reply::Replier;
use self::ring::Ring;
use self::rounding::Rounding;
use crate::product::Matrix;
use crate::{Error, Session};

/// Each vector's product with the matrix, modulo `2^width`, in two rounds.
pub fn multiply(
    session: &mut Session,
    packing: Packing,
    matrix: &dyn Matrix,
    vectors: &[u64],
) -> Result<Buffer<u64>, Error> {
    let ring = Ring::new(packing);
    let (key, replier) = ask(session, &ring, matrix, vectors)?;
    reply(session, &ring, &key, replier, vectors.len() / matrix.columns())
}

/// The first round: a public key, and then each group of vectors, a run of columns at a time.
fn ask<'a>(
    session: &mut Session,
    ring: &'a Ring,
    matrix: &'a dyn Matrix,
    vectors: &[u64],
) -> Result<(Key<'a>, Replier<'a>), Error> {
    let (packing, columns) = (ring.packing, matrix.columns());
    let groups = (vectors.len() / columns).div_ceil(packing.vectors);
    let key = Key::random(ring, session.source(0)?);
    let (mut replier, mut is_sound) = (Replier::new(ring, matrix, groups), true);
    let runs = columns.div_ceil(packing.columns);
    let places = (0..groups).flat_map(|group| (0..runs).map(move |run| Some((group, run))));
    // The peer's ciphertext needs this party's plaintext too, which is cheaper to make than to keep.
    let plain = |place: Option<(usize, usize)>| {
        let mut values = Buffer::zeroed(packing.degree);
        for (at, value) in place.iter().flat_map(|&place| packing.lay_out(vectors, columns, place))
        {
            values[at] = value;
        }
        ring.encode(&values)
    };
    session.stream(
        0,
        [None].into_iter().chain(places),
        |source, place| (key.encrypt(plain(place), source), place),
        |place, theirs| is_sound &= replier.take(place, theirs, plain(place)),
    )?;
    if !is_sound {
        return Err(Error::Malformed("a lattice ciphertext is out of range"));
    }
    Ok((key, replier))
}

/// The second round: for a few blocks of rows at a time, a reply for each group of vectors.
fn reply(
    session: &mut Session,
    ring: &Ring,
    key: &Key,
    mut replier: Replier,
    vectors: usize,
) -> Result<Buffer<u64>, Error> {
    let (packing, rows, rounding) = (ring.packing, replier.rows(), Rounding::new(ring));
    let [mut kept, mut received] = [(); 2].map(|_| Buffer::zeroed(vectors * rows));
    let wanted = |place| packing.results(place, vectors, rows);
    session.stream(
        0,
        replier.tiles(),
        |source, blocks| {
            let (mut message, mut places) = (Vec::new(), Vec::new());
            replier.multiply(blocks, source, |place, ciphertext| {
                rounding.write(ciphertext, wanted(place), source, &mut kept, &mut message);
                places.push((place, message.len()));
            });
            (message[..].into(), places)
        },
        |places, theirs| {
            let mut start = 0;
            for (place, end) in places {
                rounding.read(&theirs[start..end], wanted(place), key, &mut received);
                start = end;
            }
        },
    )?;
    kept.iter_mut().zip(&*received).for_each(|(sum, other)| *sum = sum.wrapping_add(*other));
    Ok(kept)
}
