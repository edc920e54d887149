//! Secure squared Euclidean distance: the paper's Algorithm 2.

use ppknn_crypto::paillier::{Ciphertext, Secrets};

use super::parallel::{in_parallel, ranges};
use super::request::{Opened, Request};
use super::session::Batch;
use super::sm::{sum_of_squares, unmask_squares};
use super::{Exchange, Session, check_bits, require};
use crate::Error;

/// Wider rows are summed in parts, so that a request has room for several.
const MOST_COLUMNS: usize = 32;

/// SSED: `E(|X - Y|^2)` for each row `X` of `rows`, which holds them one after another.
///
/// Every distance must be below `2^distance_bits`. One round for every 32 attributes.
pub fn ssed(
    session: &mut Session,
    rows: &[Ciphertext],
    y: &[Ciphertext],
    distance_bits: u32,
) -> Result<Vec<Ciphertext>, Error> {
    check_bits(distance_bits)?;
    let (key, hiding, m) = (session.key(), session.hiding, y.len());
    require(m > 0 && rows.len().is_multiple_of(m), "the rows and the query differ in length")?;
    let (items, bits) = (rows.len() / m, distance_bits.div_ceil(2));
    let minus_y = key.negate(y)?;
    let mut distances = Vec::new();
    for columns in ranges(m, MOST_COLUMNS) {
        let widths = &vec![hiding.width(bits); columns.len()];
        let sums = session.exchange(
            Batch { kind: Exchange::Ssed, items, widths, replies: 1 },
            // Step 1, C1: E(x_i - y_i), masked as in SM.
            |chunk| {
                let mut request = Request::new([chunk.len() as u64, 0, 0], hiding);
                for i in columns.clone() {
                    let x: Vec<_> = chunk.clone().map(|row| rows[row * m + i].clone()).collect();
                    request.push(key.add(&x, &vec![minus_y[i].clone(); x.len()]), bits);
                }
                Ok(request)
            },
            |_, request, reply| unmask_squares(key, request, &reply),
        )?;
        distances = match columns.start {
            0 => sums,
            _ => in_parallel(items, |part| key.add(&distances[part.clone()], &sums[part])),
        };
    }
    Ok(distances)
}

/// Steps 2 and 3, C2: squares the masked differences and adds them, so a row costs one ciphertext.
pub(super) fn sum_squares(request: &Opened) -> Result<Secrets, Error> {
    let items = request.columns()?[0].len();
    Ok((0..items).map(|item| sum_of_squares(&request.values, item, items)).collect())
}
