//! The sealed product: a shared matrix is encrypted once, and then multiplied in the open.
//!
//! Each party encrypts its share of the matrix under a ring-LWE key of its own, and both add the
//! two up. So they hold the same ciphertexts, under a key that neither has. A product with shared
//! scalars is then local, but for one polynomial, and each party takes its key off the result.
//! That is decryption to shares (Mouchet and others, 2021), after a product as in Boyle, Kohl and
//! Scholl (2019).
//!
//! No message here depends on one of the peer's, and no noisy value is ever opened.

mod ciphertexts;
mod kernel;
mod limbs;
mod masks;
mod multiply;
mod params;
mod ring;
mod seal;
#[cfg(test)]
mod tests;

use ppknn_crypto::Buffer;

pub use self::ciphertexts::Sealed;
pub use self::masks::Masks;
pub use self::multiply::{multiply_doubled, multiply_each, noisy_products, scalars_of_bits};
pub use self::params::Params;
pub use self::seal::seal;
use super::matrix::Matrix;
use crate::{Error, Session};

/// Seals a matrix on the spot, and multiplies it by vectors whose one nonzero number is 1 or -1.
/// A share of such a number is a signed one.
pub(super) fn pick(
    session: &mut Session,
    matrix: &dyn Matrix,
    vectors: &[u64],
    width: usize,
) -> Result<Buffer<u64>, Error> {
    let masks = Masks::new(Params::for_one_hot(width), matrix.columns(), &session.link_name());
    let (duplex, supply) = session.bare();
    let sealed = seal::seal_on(duplex, supply, masks, matrix)?;
    let scalars = Buffer::from_fn(vectors.len(), |at| i128::from(vectors[at] as i64) as u128);
    multiply_each(session, &vec![&[&sealed][..]; vectors.len() / matrix.columns()], &scalars)
}
