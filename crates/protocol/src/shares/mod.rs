//! The `shares` protocol: k-NN on additive shares, with oblivious transfer and no dealer.
//!
//! Both clouds run the same code and send messages of the same lengths. See `docs/shares.md`.

mod distance;
mod gates;
mod layout;
mod link;
pub mod memory;
mod packing;
mod queries;
mod session;
mod table;
#[cfg(test)]
mod tests;
mod threshold;
mod ties;
mod vote;

use ppknn_crypto::{Buffer, random};
use rand::Rng;
use zeroize::Zeroizing;

use self::layout::Layout;
pub use self::layout::{batch_size, working_memory};
pub use self::queries::{Queries, encrypt_queries, queries_len};
use self::session::Session;
pub use self::table::{Table, codes_len, encrypt_codes, encrypt_rows, rows_len, table_memory};
use crate::{Channel, Error, Question, Shape};

/// Which cloud this is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Party {
    /// Holds the encrypted table and queries.
    C1,
    /// Holds their seeds.
    C2,
}

impl Party {
    /// This party's share of a value that both know.
    fn share_of<T: Default>(self, public: T) -> T {
        match self {
            Self::C1 => public,
            Self::C2 => T::default(),
        }
    }

    fn peer(self) -> Self {
        match self {
            Self::C1 => Self::C2,
            Self::C2 => Self::C1,
        }
    }
}

/// Runs this party's half for one batch, from the base OTs on, and blocks until it is done.
///
/// Returns fresh additive shares modulo 2^32: for each query the winning class's code and then,
/// if asked, each class's votes.
pub fn classify(
    party: Party,
    channel: &mut dyn Channel,
    table: &Table,
    queries: &Queries,
    question: Question,
) -> Result<Zeroizing<Vec<u32>>, Error> {
    check_request(table, queries, question)?;
    let shape = table.shape();
    let layout = Layout::new(table.rows(), queries.count());
    let terms = |party| public_terms(party, shape, &layout, question);
    let reserve = layout.most_ots_in_a_round(shape);
    let session = &mut Session::open(party, channel, terms, reserve)?;

    let distance_bits = distance::bit_planes(session, &layout, table, queries)?;
    let cut = threshold::find(session, &layout, distance_bits, question.k)?;
    let neighbours = ties::keep_earliest(session, &layout, cut, question.k)?;
    let answers = vote::answers(session, &layout, table, &neighbours, question)?;
    reshare(session, &answers)
}

fn check_request(table: &Table, queries: &Queries, question: Question) -> Result<(), Error> {
    if table.shape() != queries.shape() {
        return Err(Error::Invalid("the queries were encrypted for a table of another shape"));
    }
    if table.rows() > Shape::MAX_ROWS {
        return Err(table::TOO_MANY_ROWS);
    }
    question.check(table.shape(), table.rows())?;
    if !(1..=batch_size(table.shape(), table.rows())).contains(&queries.count()) {
        return Err(Error::Invalid("a batch needs 1 query or more, up to the table's batch size"));
    }
    Ok(())
}

/// What the clouds must agree on. Were they to differ in k, say, the answer would be wrong and
/// no message would have the wrong length.
fn public_terms(party: Party, shape: &Shape, layout: &Layout, question: Question) -> [u8; 32] {
    let sizes = [
        party as usize,
        layout.rows,
        layout.queries,
        question.k,
        question.ask as usize,
        shape.classes(),
        shape.distance_bits() as usize,
    ];
    let mut hasher = blake3::Hasher::new_derive_key("ppknn 1 shares terms");
    hasher.update(bytemuck::bytes_of(&sizes.map(|size| size as u64)));
    hasher.update(shape.feature_bits()).finalize().into()
}

/// Adds a fresh sharing of zero, so that the analyst who gets both shares learns only their sum.
fn reshare(session: &mut Session, shares: &[u32]) -> Result<Zeroizing<Vec<u32>>, Error> {
    let mut mine = Buffer::<u64>::zeroed(shares.len().div_ceil(2));
    random::rng().fill_bytes(bytemuck::cast_slice_mut(&mut mine));
    let theirs = session.exchange(&mine)?;
    let masks = bytemuck::cast_slice::<_, u32>(&mine).iter().zip(bytemuck::cast_slice(&theirs));
    let fresh = shares
        .iter()
        .zip(masks)
        .map(|(share, (&mine, &theirs))| share.wrapping_add(mine).wrapping_sub(theirs));
    Ok(Zeroizing::new(fresh.collect()))
}
