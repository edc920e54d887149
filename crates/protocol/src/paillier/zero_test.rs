//! Shows C2 whether a value is zero, and nothing else.
//!
//! The paper multiplies by a uniform number modulo `N`. Here the field is that of the first prime
//! `p` above the values, which makes the exponent short and lets tests be packed. C2 sees
//! `rx + ps`: modulo `p` it is zero or uniformly non-zero, and the mask `s` hides the quotient.

use ppknn_crypto::paillier::{Ciphertext, PublicKey, Secrets};
use ppknn_crypto::random::rng;
use rand::seq::SliceRandom;
use rug::Integer;
use zeroize::Zeroizing;

use super::hiding::Hiding;
use super::request::{BAD_REQUEST, Opened, Request};
use super::session::Batch;
use super::{Exchange, Session, parallel::in_parallel};
use crate::Error;

/// The numbers modulo a public prime.
#[derive(Clone, Copy)]
pub(super) struct Field {
    pub(super) prime: u64,
}

impl Field {
    /// For values whose magnitude is at most `bound`, which is below `2^63`.
    pub(super) fn above(bound: u64) -> Self {
        Self { prime: Integer::from(bound).next_prime().to_u64_wrapping() }
    }

    fn bits(self) -> u32 {
        self.prime.ilog2() + 1
    }

    /// The width of a blinded value.
    pub(super) fn width(self, hiding: Hiding) -> u32 {
        hiding.width(self.bits()) + self.bits()
    }

    /// C1: adds each `x` to the request as `rx + ps`.
    pub(super) fn blind(self, key: &PublicKey, x: &[Ciphertext], request: &mut Request) {
        let r = Secrets::random_between(x.len(), Integer::ONE, &self.prime.into());
        let rx = in_parallel(x.len(), |part| key.scale(&x[part.clone()], &r[part], self.bits()));
        let s = request.hiding.draw_masks(x.len(), self.bits());
        let ps = s.iter().map(|s| s * self.prime).collect();
        request.push_masked(rx, ps, self.width(request.hiding));
    }

    /// C2: the field that a request's second parameter names.
    pub(super) fn of(request: &Opened) -> Result<Self, Error> {
        let prime = request.parameters[1];
        if prime < 2 { Err(BAD_REQUEST) } else { Ok(Self { prime }) }
    }

    /// C2: whether the value behind `blinded` is zero.
    pub(super) fn is_zero(self, blinded: &Integer) -> bool {
        blinded.is_divisible(&self.prime.into())
    }
}

/// The numbers `0..len`, with each group of `group` under a fresh permutation of its own.
pub(super) fn permutations(len: usize, group: usize) -> Zeroizing<Vec<usize>> {
    let mut order = Zeroizing::new((0..len).collect::<Vec<_>>());
    order.chunks_mut(group).for_each(|group| group.shuffle(&mut rng()));
    order
}

/// `E(1)` for each value that is zero and `E(0)` for the others, whose magnitude is at most
/// `bound`. C2 learns how many zeros each group has, which callers make sure is one.
pub(super) fn find_zeros(
    session: &mut Session,
    kind: Exchange,
    values: &[Ciphertext],
    bound: u64,
    group: usize,
) -> Result<Vec<Ciphertext>, Error> {
    let (key, hiding, field) = (session.key(), session.hiding, Field::above(bound));
    let pi = permutations(values.len(), group);
    let permuted_flags = session.exchange(
        Batch { kind, items: values.len(), widths: &[field.width(hiding)], replies: 1 },
        // C1: permutes and blinds.
        |chunk| {
            let permuted: Vec<_> = pi[chunk].iter().map(|&i| values[i].clone()).collect();
            let mut request = Request::new([0, field.prime, 0], hiding);
            field.blind(key, &permuted, &mut request);
            Ok(request)
        },
        |_, _, reply| Ok(reply),
    )?;
    // C1: undoes the permutation.
    let mut flags = vec![Ciphertext::new(); values.len()];
    pi.iter().zip(permuted_flags).for_each(|(&i, flag)| flags[i] = flag);
    Ok(flags)
}

/// C2: 1 for each zero, and 0 for the rest.
pub(super) fn flag_zeros(request: &Opened) -> Result<Secrets, Error> {
    let field = Field::of(request)?;
    Ok(request.values.iter().map(|value| field.is_zero(value)).collect())
}
