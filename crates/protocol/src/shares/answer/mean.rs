//! Regression: the clouds divide, so that neither a weight nor a sum of weights leaves them.

use ppknn_crypto::Buffer;
use ppknn_mpc::gates::{Carry, from_bits, is_negative, own_bits, scale, scale_sums, widen};
use ppknn_mpc::packing::bit_at;
use ppknn_mpc::{Fields, Session};

use crate::shares::list::totals;
use crate::{Error, Shape};

const VALUE_BITS: usize = Shape::VALUE_BITS as usize;
/// Twice a sum of weights has 32 bits. That times a value needs a sign too.
const WIDTH: usize = 32 + VALUE_BITS + 1;
/// The bits of the quotient that are found at a time.
const DIGIT_BITS: usize = 5;

/// For each query, `sum(w v) / sum(w)`, rounded to the nearest and from a half up.
pub(super) fn weighted(
    session: &mut Session,
    values: &[u64],
    weights: &[Buffer<u64>],
    k: usize,
) -> Result<Buffer<u64>, Error> {
    let values = &widen(session, values, VALUE_BITS + 1, WIDTH)?;
    let terms = |entry| {
        weights
            .iter()
            .enumerate()
            .map(move |(bit, plane)| (bit_at(plane, entry), values[entry] << bit))
    };
    let sums = totals(&scale_sums(session, values.len(), terms, WIDTH)?, k);
    let weights = totals(&from_bits(session, weights, values.len(), WIDTH)?, k);
    let dividends =
        Buffer::from_fn(sums.len(), |query| (sums[query] << 1).wrapping_add(weights[query]));
    divide(session, dividends, &Buffer::from_fn(sums.len(), |query| weights[query] << 1))
}

/// Each value `v`, and then its check `a v + b`.
pub(super) fn with_checks(
    session: &mut Session,
    values: &[u64],
    codes: &[u32],
) -> Result<Buffer<u64>, Error> {
    let (party, [a, b]) = (session.party, [0, 1].map(|index| u64::from(codes[index])));
    let products = scale_sums(session, values.len(), |at| own_bits(party, values[at], 32, a), 32)?;
    Ok(Buffer::from_fn(2 * values.len(), |at| {
        [values[at / 2], products[at / 2].wrapping_add(b)][at % 2]
    }))
}

/// Long division. A digit is the number of the divisor's multiples that fit the rest.
fn divide(
    session: &mut Session,
    mut rests: Buffer<u64>,
    divisors: &[u64],
) -> Result<Buffer<u64>, Error> {
    const MULTIPLES: usize = (1 << DIGIT_BITS) - 1;
    let (party, fields) = (session.party, Fields::new(&[(1, WIDTH), (1, 32)]));
    let mut quotients = Buffer::<u64>::zeroed(rests.len());
    for shift in (0..VALUE_BITS).step_by(DIGIT_BITS).rev() {
        let steps = Buffer::from_fn(rests.len(), |query| {
            [divisors[query] << shift, party.share_of(1 << shift)]
        });
        let excess = Buffer::from_fn(rests.len() * MULTIPLES, |at| {
            let multiple = steps[at / MULTIPLES][0].wrapping_mul((at % MULTIPLES + 1) as u64);
            multiple.wrapping_sub(rests[at / MULTIPLES]).wrapping_sub(party.share_of(1))
        });
        let fits = is_negative(session, &excess, WIDTH, Carry::Tree)?;
        let fits = Buffer::from_fn(excess.len(), |at| bit_at(&fits, at));
        scale(
            session,
            &fits,
            &fields,
            |at| &steps[at / MULTIPLES],
            |at, step| {
                rests[at / MULTIPLES] = rests[at / MULTIPLES].wrapping_sub(step[0]);
                quotients[at / MULTIPLES] = quotients[at / MULTIPLES].wrapping_add(step[1]);
            },
        )?;
    }
    Ok(quotients)
}
