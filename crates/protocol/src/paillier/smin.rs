//! Secure minimum, the paper's Algorithm 3, and its mirror image, secure maximum.
//!
//! The coin `F` calls one operand `x` and the other `y`. C2 finds `alpha`, whether `y` wins, which
//! the coin makes uniform. The result is `x + alpha (y - x)`, for bits and secrets alike.

use ppknn_crypto::paillier::{Ciphertext, PublicKey, Secrets};
use ppknn_crypto::random::rng;
use rand::RngExt;
use rayon::prelude::*;
use rug::Integer;
use zeroize::Zeroizing;

use super::request::{BAD_REQUEST, Opened, Request};
use super::session::Batch;
use super::zero_test::{Field, permutations};
use super::{Exchange, Session, check_bits, packing::widest, parallel::in_parallel, require, sm};
use crate::Error;

/// A number to compare, with the secrets that go where it goes.
#[derive(Clone, Debug)]
pub struct Candidate {
    /// The number's encrypted bits, most significant first.
    pub bits: Vec<Ciphertext>,
    /// Any number of encrypted values.
    pub secrets: Vec<Ciphertext>,
}

/// SMIN: of each pair `[u, v]`, the candidate with the smaller number, or `u` if they are equal.
///
/// Secret `j` of every candidate must lie in `0..2^secret_bits[j]`. Two rounds.
pub fn smin(
    session: &mut Session,
    pairs: &[[Candidate; 2]],
    secret_bits: &[u32],
) -> Result<Vec<Candidate>, Error> {
    compare(session, Exchange::Smin, pairs, secret_bits, &toss(pairs.len()))
}

/// SMAX: as [`smin`], but the larger number wins. Of equal numbers `u` still does.
pub fn smax(
    session: &mut Session,
    pairs: &[[Candidate; 2]],
    secret_bits: &[u32],
) -> Result<Vec<Candidate>, Error> {
    compare(session, Exchange::Smax, pairs, secret_bits, &toss(pairs.len()))
}

/// Step 1(a), C1: chooses `F` for each pair, as the position of `x` in it.
fn toss(pairs: usize) -> Zeroizing<Vec<usize>> {
    Zeroizing::new((0..pairs).map(|_| rng().random_range(0..2)).collect())
}

pub(super) fn compare(
    session: &mut Session,
    kind: Exchange,
    pairs: &[[Candidate; 2]],
    secret_bits: &[u32],
    coins: &[usize],
) -> Result<Vec<Candidate>, Error> {
    let Some([first, _]) = pairs.first() else { return Ok(Vec::new()) };
    let (key, n, l) = (session.key(), pairs.len(), first.bits.len());
    secret_bits.iter().try_for_each(|&bits| check_bits(bits))?;
    let alike = |each: &Candidate| each.bits.len() == l && each.secrets.len() == secret_bits.len();
    require(l > 0 && pairs.iter().flatten().all(alike), "the candidates differ in length")?;
    let carried_bits = [&vec![1; l], secret_bits].concat();

    // Steps 1(b) and 1(c), C1: E(y - x), in a column for each bit and then for each secret.
    let difference = |column| {
        let side = |side: usize| -> Vec<_> {
            pairs.iter().zip(coins).map(|(pair, f)| pair[f ^ side].part(column).clone()).collect()
        };
        key.subtract(&side(1), &side(0))
    };
    let differences = (0..carried_bits.len()).into_par_iter().map(difference);
    let differences = differences.collect::<Result<Vec<_>, _>>()?;

    // Step 1(b), C1 and C2: T_i = E(x_i XOR y_i), which is the square of the difference.
    let t = sm::products(session, Exchange::Sm, &[&differences[..l].concat()], 1)?;

    let (field, hiding) = (Field::above(l as u64 + 2), session.hiding);
    let mut widths = vec![field.width(hiding); l + 1];
    widths.extend(carried_bits.iter().map(|&bits| hiding.width(bits)));
    session.exchange(
        Batch { kind, items: n, widths: &widths, replies: 1 + carried_bits.len() },
        |chunk| {
            let differences: Vec<_> = differences.iter().map(|all| &all[chunk.clone()]).collect();
            let t: Vec<_> = t.chunks(n).map(|all| &all[chunk.clone()]).collect();
            let tests = zero_where_y_wins(key, kind, &differences, &t, &coins[chunk.clone()])?;
            // Steps 1(d) and 1(e), C1: sends L', and the masked differences Gamma and delta.
            let mut request =
                Request::new([chunk.len() as u64, field.prime, tests.len() as u64], hiding);
            field.blind(key, &permute_each_pair(&tests), &mut request);
            for (column, &bits) in differences.iter().zip(&carried_bits) {
                request.push(column.to_vec(), bits);
            }
            Ok(request)
        },
        |chunk, request, reply| {
            let x: Vec<_> = chunk.map(|pair| &pairs[pair][coins[pair]]).collect();
            winners(key, &x, request, &reply)
        },
    )
}

/// Step 1(b), C1: the columns of `L` before blinding. A pair has one zero if `y` wins, else none.
///
/// `H` is one more than the number of higher bits that differ. Adding the bit's own difference
/// gives zero just where it is the first to differ, and does so in `y`'s favour.
fn zero_where_y_wins(
    key: &PublicKey,
    kind: Exchange,
    differences: &[&[Ciphertext]],
    t: &[&[Ciphertext]],
    coins: &[usize],
) -> Result<Vec<Vec<Ciphertext>>, Error> {
    let mut h = vec![key.constant(Integer::ONE); coins.len()];
    let mut tests = Vec::with_capacity(t.len() + 1);
    for (difference, t) in differences.iter().zip(t) {
        tests.push(match kind {
            Exchange::Smax => key.subtract(&h, difference)?,
            _ => key.add(&h, difference),
        });
        h = key.add(&h, t);
    }
    // A public lowest bit in u's favour. Without it equal numbers would never give a zero, whatever
    // the coin, and C2 would see how often numbers tie.
    let tie_break: Secrets = coins.iter().map(|&f| 1 - 2 * f as i32).collect();
    tests.push(key.add_plain(&h, &tie_break));
    Ok(tests)
}

/// Step 1(d), C1: joins the columns, with each pair's entries in a fresh order.
fn permute_each_pair(columns: &[Vec<Ciphertext>]) -> Vec<Ciphertext> {
    let (pairs, len) = (columns[0].len(), columns.len());
    let pi = permutations(pairs * len, len);
    let entry = |column: usize, pair: usize| columns[pi[pair * len + column] % len][pair].clone();
    (0..pairs * len).map(|at| entry(at / pairs, at % pairs)).collect()
}

/// Step 2, C2: a column of `alpha`, then each masked difference times its pair's `alpha`.
pub(super) fn select(request: &Opened) -> Result<Secrets, Error> {
    let (field, columns) = (Field::of(request)?, request.columns()?);
    let tests = usize::try_from(request.parameters[2]).map_err(|_| BAD_REQUEST)?;
    let (tests, gamma) = columns.split_at_checked(tests).ok_or(BAD_REQUEST)?;
    let any_zero = |pair| tests.iter().fold(false, |any, m: &&[_]| any | field.is_zero(&m[pair]));
    let mut reply: Secrets = (0..columns[0].len()).map(any_zero).collect();
    let products = gamma.iter().flat_map(|column| column.iter().zip(reply.iter()));
    let mut products: Secrets = products.map(|(gamma, alpha)| gamma * alpha).collect();
    reply.append(&mut products);
    Ok(reply)
}

/// Step 3, C1: `x + lambda`, where `lambda = M' - alpha r`.
fn winners(
    key: &PublicKey,
    x: &[&Candidate],
    request: &Request,
    reply: &[Ciphertext],
) -> Result<Vec<Candidate>, Error> {
    let n = x.len();
    let (alpha, m) = reply.split_at(n);
    let minus_alpha = key.negate(alpha)?;
    let tests = request.masks.len() - m.len();
    let (r, widths) = (&request.masks[tests..], &request.widths[tests..]);
    let columns = in_parallel(m.len(), |part| {
        let (minus_alpha, x): (Vec<_>, Vec<_>) = (part.clone())
            .map(|at| (minus_alpha[at % n].clone(), x[at % n].part(at / n).clone()))
            .unzip();
        let excess = key.scale(&minus_alpha, &r[part.clone()], widest(&widths[part.clone()]));
        key.add(&x, &key.add(&m[part], &excess))
    });
    let winner = |pair: usize| {
        let mut bits: Vec<_> = columns[pair..].iter().step_by(n).cloned().collect();
        Candidate { secrets: bits.split_off(x[pair].bits.len()), bits }
    };
    Ok((0..n).map(winner).collect())
}

impl Candidate {
    /// The bits, and then the secrets, by position.
    fn part(&self, position: usize) -> &Ciphertext {
        self.bits.get(position).unwrap_or_else(|| &self.secrets[position - self.bits.len()])
    }
}
