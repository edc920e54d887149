//! The minimum or maximum of many numbers: the paper's Algorithm 4.

use super::{Candidate, Session, smax, smin};
use crate::Error;

/// SMIN_n: the first of the candidates with the smallest number. See [`smin`] for `secret_bits`.
pub fn smin_n(
    session: &mut Session,
    candidates: &[Candidate],
    secret_bits: &[u32],
) -> Result<Candidate, Error> {
    tournament(candidates, |pairs| smin(session, pairs, secret_bits))
}

/// SMAX_w: the first of the candidates with the largest number.
pub fn smax_w(
    session: &mut Session,
    candidates: &[Candidate],
    secret_bits: &[u32],
) -> Result<Candidate, Error> {
    tournament(candidates, |pairs| smax(session, pairs, secret_bits))
}

/// Step 2: neighbours meet, a whole level in one batch. The winners keep their order, so the
/// earlier candidate is always `u` and wins a tie.
fn tournament(
    candidates: &[Candidate],
    mut play: impl FnMut(&[[Candidate; 2]]) -> Result<Vec<Candidate>, Error>,
) -> Result<Candidate, Error> {
    match candidates {
        [] => Err(Error::Invalid("there is no candidate to choose")),
        [winner] => Ok(winner.clone()),
        _ => {
            let (pairs, unpaired) = candidates.as_chunks();
            let mut next_level = play(pairs)?;
            next_level.extend_from_slice(unpaired);
            tournament(&next_level, play)
        }
    }
}
