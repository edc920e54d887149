//! Secure multiplication: the paper's Algorithm 1.

use ppknn_crypto::paillier::{Ciphertext, PublicKey, Secrets};
use rug::Integer;

use super::request::{BAD_REQUEST, Opened, Request};
use super::session::Batch;
use super::{Exchange, Session, check_bits, parallel::in_parallel, require};
use crate::Error;

/// SM: `E(a[i] * b[i])`, for factors whose magnitude is below `2^bits`. One round.
pub fn sm(
    session: &mut Session,
    a: &[Ciphertext],
    b: &[Ciphertext],
    bits: u32,
) -> Result<Vec<Ciphertext>, Error> {
    check_bits(bits)?;
    products(session, Exchange::Sm, &[a, b], bits)
}

/// SM on two columns of factors, or on one that is multiplied by itself and so is sent once.
pub(super) fn products(
    session: &mut Session,
    kind: Exchange,
    factors: &[&[Ciphertext]],
    bits: u32,
) -> Result<Vec<Ciphertext>, Error> {
    let (key, items) = (session.key(), factors[0].len());
    require(factors.iter().all(|column| column.len() == items), "the batches differ in length")?;
    let hiding = session.hiding;
    let widths = &vec![hiding.width(bits); factors.len()];
    session.exchange(
        Batch { kind, items, widths, replies: 1 },
        // Step 1, C1: a' = E(a + r_a) and b' = E(b + r_b).
        |chunk| {
            let mut request = Request::new([chunk.len() as u64, 0, 0], hiding);
            factors.iter().for_each(|column| request.push(column[chunk.clone()].to_vec(), bits));
            Ok(request)
        },
        |_, request, reply| match factors.len() {
            1 => unmask_squares(key, request, &reply),
            _ => unmask_products(key, request, &reply),
        },
    )
}

/// Step 2, C2: `h = (a + r_a)(b + r_b)`.
pub(super) fn multiply(request: &Opened) -> Result<Secrets, Error> {
    let ([a @ b] | [a, b]) = request.columns()?[..] else { return Err(BAD_REQUEST) };
    Ok(a.iter().zip(b).map(|(a, b)| a * b).collect())
}

/// Step 3, C1: `ab = h - a r_b - b r_a - r_a r_b`.
pub(super) fn unmask_products(
    key: &PublicKey,
    request: &Request,
    h: &[Ciphertext],
) -> Result<Vec<Ciphertext>, Error> {
    let (a, b) = request.values.split_at(h.len());
    let (r_a, r_b) = request.masks.split_at(h.len());
    let width = request.widths[0];
    let excess = in_parallel(h.len(), |part| {
        let [a, b, r_a, r_b] = [a, b, r_a, r_b].map(|column| &column[part.clone()]);
        let both: Secrets = r_a.iter().zip(r_b).map(|(r_a, r_b)| r_a * r_b).collect();
        key.add_plain(&key.scaled_sum(&[(a, r_b, width), (b, r_a, width)]), &both)
    });
    Ok(key.subtract(h, &excess)?)
}

/// Step 3 for squares, summed over the request's columns: `a^2 = h - 2ar - r^2`.
pub(super) fn unmask_squares(
    key: &PublicKey,
    request: &Request,
    h: &[Ciphertext],
) -> Result<Vec<Ciphertext>, Error> {
    let (items, width) = (h.len(), request.widths[0]);
    let doubled: Secrets = request.masks.iter().map(|r| r << 1u32).collect();
    let excess = in_parallel(items, |part| {
        let columns = request.values.chunks(items).zip(doubled.chunks(items));
        let terms = columns.map(|(a, r)| (&a[part.clone()], &r[part.clone()], width + 1));
        let cross = key.scaled_sum(&terms.collect::<Vec<_>>());
        let squares: Secrets =
            part.map(|item| sum_of_squares(&request.masks, item, items)).collect();
        key.add_plain(&cross, &squares)
    });
    Ok(key.subtract(h, &excess)?)
}

/// The sum of the squares of one item's values, in columns of `items` each.
pub(super) fn sum_of_squares(columns: &[Integer], item: usize, items: usize) -> Integer {
    columns[item..].iter().step_by(items).map(Integer::square_ref).sum()
}
