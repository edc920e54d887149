//! Stage 1, secure retrieval of the k nearest neighbours: step 3 of the paper's Algorithm 6.

use ppknn_crypto::paillier::Ciphertext;
use rug::Integer;

use super::{CODE_BITS, Candidate, Exchange, Session, bits_for, sbor, smin_n};
use super::{parallel::in_parallel, zero_test::find_zeros};
use crate::Error;

/// The encrypted labels of the `k` nearest rows, given the bits of each row's distance.
pub(super) fn nearest_labels(
    session: &mut Session,
    distances: Vec<Vec<Ciphertext>>,
    labels: &[Ciphertext],
    k: usize,
) -> Result<Vec<Ciphertext>, Error> {
    let (key, n) = (session.key(), labels.len());
    let theta = |(i, (bits, label)): (usize, (_, &Ciphertext))| Candidate {
        bits,
        secrets: vec![key.constant(&i.into()), label.clone()],
    };
    let mut rows: Vec<_> = distances.into_iter().zip(labels).enumerate().map(theta).collect();
    let mut nearest = Vec::with_capacity(k);
    for s in 1..=k {
        // Step 3(a): the index and label of the nearest row not yet taken.
        let mut secrets = smin_n(session, &rows, &[bits_for(n - 1), CODE_BITS])?.secrets;
        nearest.extend(secrets.pop());
        if s == k {
            break;
        }

        // Steps 3(b) to 3(d): tau_i = E(i - I), and V flags its one zero.
        let delta = key.negate(&secrets)?.remove(0);
        let tau = in_parallel(n, |part| {
            let copies = vec![delta.clone(); part.len()];
            key.add_plain(&copies, &part.map(Integer::from).collect::<Vec<_>>())
        });
        let v = find_zeros(session, Exchange::Locate, &tau, n as u64, n)?;

        // Step 3(e): a bit above the distance marks a row as taken, so it ties with no real one.
        if s == 1 {
            rows.iter_mut().zip(v).for_each(|(row, taken)| row.bits.insert(0, taken));
        } else {
            let before: Vec<_> = rows.iter().map(|row| row.bits[0].clone()).collect();
            let after = sbor(session, &v, &before)?;
            rows.iter_mut().zip(after).for_each(|(row, taken)| row.bits[0] = taken);
        }
    }
    Ok(nearest)
}
