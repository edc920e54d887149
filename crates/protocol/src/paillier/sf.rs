//! Secure frequency: the paper's Algorithm 5.

use ppknn_crypto::paillier::Ciphertext;
use rug::Integer;

use super::{Exchange, Session, parallel::in_parallel, require, zero_test::find_zeros};
use crate::Error;

/// The comparisons of one round, which bound the memory.
pub(super) const MOST_COMPARISONS: usize = 1 << 14;

/// SF: for each of `classes`, the encrypted number of times that it occurs in `labels`.
///
/// The classes must be distinct and in `0..2^bits`, and every label must be one of them.
pub fn sf(
    session: &mut Session,
    classes: &[Ciphertext],
    labels: &[Ciphertext],
    bits: u32,
) -> Result<Vec<Ciphertext>, Error> {
    require((1..=62).contains(&bits), "a class needs 1 to 62 bits")?;
    let (key, w) = (session.key(), classes.len());
    require(w > 0, "there is no class to count")?;
    let mut frequencies = vec![key.constant(&Integer::ZERO); w];
    for labels in labels.chunks(MOST_COMPARISONS.div_ceil(w)) {
        // Step 1(a), C1: S_ij = E(c_j - c'_i).
        let t = key.negate(labels)?;
        let s = in_parallel(t.len() * w, |part| {
            let (c, t): (Vec<_>, Vec<_>) =
                part.map(|at| (classes[at % w].clone(), t[at / w].clone())).unzip();
            key.add(&c, &t)
        });
        // Steps 1(a) to 3(b): C1 blinds and permutes each row, and C2 flags its one zero.
        let v = find_zeros(session, Exchange::Sf, &s, (1 << bits) - 1, w)?;
        // Step 3(c), C1: adds up each column.
        frequencies = v.chunks(w).fold(frequencies, |sums, row| key.add(&sums, row));
    }
    Ok(frequencies)
}
