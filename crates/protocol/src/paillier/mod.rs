//! The protocol of Samanthula, Elmehdwi and Jiang (2014), on Paillier ciphertexts.
//!
//! Each sub-protocol has a file, with C1's steps and C2's in the paper's order. C1 calls the public
//! function with a [`Session`]; C2 answers every request with [`respond`]. All of them work on
//! batches, and trust the stated bounds on their plaintexts, which they cannot check.
//! `docs/paillier.md` gives the departures from the paper.

mod classify;
mod cube;
mod encryptor;
mod hiding;
mod packing;
mod parallel;
mod pool;
mod request;
mod respond;
mod sbd;
mod sbor;
mod scmc;
mod session;
mod sf;
mod sm;
mod smin;
mod srknn;
mod ssed;
mod table;
#[cfg(test)]
mod tests;
mod tournament;
mod zero_test;

pub use classify::{Progress, Stage, classify};
pub use encryptor::Encryptor;
pub use pool::Pool;
pub use respond::respond;
pub use sbd::sbd;
pub use sbor::sbor;
pub use scmc::{MaskedAnswer, reveal};
pub use session::{Exchange, KeyHolder, Session};
pub use sf::sf;
pub use sm::sm;
pub use smin::{Candidate, smax, smin};
pub use ssed::ssed;
pub use table::{Table, codes_len, query_len, rows_len, table_memory, working_memory};
pub use tournament::{smax_w, smin_n};

use crate::{Error, Shape};

/// The most bytes in a request or a reply.
const MAX_MESSAGE: usize = 1 << 20;

/// The length of a class code.
const CODE_BITS: u32 = u32::BITS;

/// Checks a caller's bound on its plaintexts.
fn check_bits(bits: u32) -> Result<(), Error> {
    const WIDEST_DISTANCE: u32 = 2 * Shape::MAX_FEATURE_BITS as u32 + Shape::MAX_FEATURES.ilog2();
    require((1..=WIDEST_DISTANCE).contains(&bits), "a value needs 1 to 76 bits")
}

fn require(condition: bool, otherwise: &'static str) -> Result<(), Error> {
    if condition { Ok(()) } else { Err(Error::Invalid(otherwise)) }
}

/// The bits needed for the numbers up to `largest`.
fn bits_for(largest: usize) -> u32 {
    largest.max(1).ilog2() + 1
}
