//! The neighbours' weights, as `docs/shares.md` states them: about `1 / sqrt(d)` for a squared
//! distance `d`, or `1 / d` under the cosine metric. `d` is `4^e` times a mantissa, whose weight
//! comes from a table. All are then scaled by the nearest neighbour's exponent.

use ppknn_crypto::Buffer;
use ppknn_mpc::Session;
use ppknn_mpc::gates::{
    Carry, and_planes, bits, decode, from_bits, is_negative, scale_sums, spread, xor,
};
use ppknn_mpc::packing::{bit_at, pack_flags};

use crate::{Error, Metric, Shape};

/// The bits of a mantissa: those that choose a piece of the table, and those within the piece.
const PIECE_BITS: usize = 8;
const FRACTION_BITS: usize = 10;
/// The bits of the table's knots, and of an interpolated root.
const KNOT_BITS: usize = 21;
const ROOT_BITS: usize = KNOT_BITS + FRACTION_BITS;
const DROPPED_BITS: usize = 6;

/// Bit vectors over all entries, one for each bit or for each value.
type Planes = Vec<Buffer<u64>>;

/// The bits of each entry's weight. Each query's k distances are sorted.
pub(super) fn of(
    session: &mut Session,
    distances: &[u64],
    k: usize,
    shape: &Shape,
) -> Result<Planes, Error> {
    let (is_zero, exponents) = exponents(session, distances, shape.distance_bits() as usize)?;
    let mantissas = mantissas(session, distances, &exponents)?;
    let roots = roots(session, &mantissas, distances.len(), shape.metric())?;

    // Where the nearest is at distance 0 it has no exponent, so all these weights are 0.
    let of_nearest = |plane: &Buffer<u64>| {
        pack_flags(&Buffer::from_fn(distances.len(), |at| bit_at(plane, at - at % k)))
    };
    let nearest: Planes = exponents.iter().map(of_nearest).collect();
    let shifts = shifted(session, &exponents, &nearest, 1)?;
    let stride = if shape.metric() == Metric::Cosine { 2 } else { 1 };
    let mut weights = shifted(session, &roots, &shifts, stride)?;
    weights[0] = xor(&weights[0], &is_zero);
    Ok(weights)
}

/// Whether each distance is 0, and else its exponent as a one-hot.
fn exponents(
    session: &mut Session,
    distances: &[u64],
    bits: usize,
) -> Result<(Buffer<u64>, Planes), Error> {
    let (party, padded) = (session.party, distances.len().next_multiple_of(64));
    let less_powers = Buffer::from_fn(bits.div_ceil(2) * padded, |at| {
        distances
            .get(at % padded)
            .unwrap_or(&0)
            .wrapping_sub(party.share_of(1 << (2 * (at / padded))))
    });
    let is_below = is_negative(session, &less_powers, bits + 1, Carry::Tree)?;
    let always = vec![spread(party.share_of(1)); padded / 64];
    let is_below: Vec<&[u64]> = is_below.chunks(padded / 64).chain([&always[..]]).collect();
    Ok((is_below[0].into(), is_below.windows(2).map(|pair| xor(pair[0], pair[1])).collect()))
}

/// The leading bits of each distance, from an even position down.
fn mantissas(
    session: &mut Session,
    distances: &[u64],
    exponents: &Planes,
) -> Result<Planes, Error> {
    let width = 2 * exponents.len();
    let terms = |at| {
        exponents
            .iter()
            .rev()
            .enumerate()
            .map(move |(step, plane)| (bit_at(plane, at), distances[at] << (2 * step)))
    };
    let raised = scale_sums(session, distances.len(), terms, width)?;
    let found = bits(session, &raised, width.saturating_sub(PIECE_BITS + FRACTION_BITS)..width)?;
    let zeros = vec![Buffer::zeroed(found[0].len()); PIECE_BITS + FRACTION_BITS - found.len()];
    Ok([zeros, found].concat())
}

/// The table's value at each mantissa, between its two knots.
fn roots(
    session: &mut Session,
    mantissas: &Planes,
    count: usize,
    metric: Metric,
) -> Result<Planes, Error> {
    let knot = |piece: usize| match metric {
        Metric::Euclidean => ((1u64 << 46) / piece as u64).isqrt(),
        Metric::Cosine => (1 << 26) / piece as u64,
    };
    let (fractions, pieces) = mantissas.split_at(FRACTION_BITS);
    let pieces = decode(session, pieces)?;
    // A mantissa is at least a quarter of its range.
    let look_up = |entry: &dyn Fn(usize) -> u64| -> Planes {
        let plane = |bit: usize| {
            let having =
                (pieces.len() / 4..pieces.len()).filter(|&piece| entry(piece) >> bit & 1 == 1);
            having.fold(Buffer::zeroed(pieces[0].len()), |sum, piece| xor(&sum, &pieces[piece]))
        };
        (0..KNOT_BITS).map(plane).collect()
    };
    let knots = from_bits(session, &look_up(&knot), count, ROOT_BITS)?;
    let slopes =
        &from_bits(session, &look_up(&|piece| knot(piece) - knot(piece + 1)), count, ROOT_BITS)?;
    let terms = |at| {
        fractions.iter().enumerate().map(move |(bit, plane)| (bit_at(plane, at), slopes[at] << bit))
    };
    let falls = scale_sums(session, count, terms, ROOT_BITS)?;
    let roots = Buffer::from_fn(count, |at| (knots[at] << FRACTION_BITS).wrapping_sub(falls[at]));
    bits(session, &roots, DROPPED_BITS..ROOT_BITS)
}

/// `planes`, moved down by `stride` times as many places as the one-hot `by` says.
fn shifted(
    session: &mut Session,
    planes: &Planes,
    by: &Planes,
    stride: usize,
) -> Result<Planes, Error> {
    let sources = |to: usize| planes[to..].iter().step_by(stride).zip(by);
    let mut moved = and_planes(session, (0..planes.len()).flat_map(sources))?.into_iter();
    let sum = |to| moved.by_ref().take(sources(to).count()).reduce(|sum, plane| xor(&sum, &plane));
    Ok((0..planes.len()).filter_map(sum).collect())
}
