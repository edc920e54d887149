//! C1's link to C2, and the pipeline that keeps both at work.

use std::ops::Range;

use ppknn_crypto::paillier::{Ciphertext, PublicKey};
use rayon::prelude::*;

use super::hiding::Hiding;
use super::packing::{capacity, widest};
use super::parallel::{LANES, ranges};
use super::{MAX_MESSAGE, Pool, request::Request, require};
use crate::Error;

/// C1 prepares this many requests at once, while C2 answers as many.
const WAVE: usize = 4;

/// The kinds of request that C2 answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Exchange {
    /// Products, for SM and within SMIN and SMAX.
    Sm,
    /// Sums of squares.
    Ssed,
    /// One bit of each value, or a few.
    Sbd,
    /// The comparison and selection of SMIN.
    Smin,
    /// The comparison and selection of SMAX.
    Smax,
    /// Products of bits.
    Sbor,
    /// Which class each neighbour has.
    Sf,
    /// Which row SMIN_n chose.
    Locate,
}

/// A blocking link to C2. A message is at most 1 MiB, and at most eight requests await replies.
pub trait KeyHolder {
    /// Sends a request, without waiting for its reply.
    fn send(&mut self, kind: Exchange, request: Vec<u8>) -> Result<(), Error>;

    /// Receives the reply to the oldest unanswered request of this kind.
    fn recv(&mut self, kind: Exchange) -> Result<Vec<u8>, Error>;
}

/// What C1 needs to run a sub-protocol.
pub struct Session<'a> {
    link: &'a mut dyn KeyHolder,
    pub(super) pool: &'a Pool,
    pub(super) hiding: Hiding,
    /// How many more values C2 may see before the masks would be too narrow.
    values_left: usize,
    /// Told how many values C2 has answered for, as the replies are used.
    pub(super) advance: Option<&'a dyn Fn(usize)>,
}

/// The public form of a batch.
pub(super) struct Batch<'a> {
    pub(super) kind: Exchange,
    pub(super) items: usize,
    /// The widths of the values that one item sends.
    pub(super) widths: &'a [u32],
    /// The ciphertexts that come back for one item.
    pub(super) replies: usize,
}

impl<'a> Session<'a> {
    /// Works under the key of `pool`, which comes from [`Pool::for_c1`]. Its masks are wide enough
    /// for C2 to see `values` values, and it refuses to send more.
    pub fn new(link: &'a mut dyn KeyHolder, pool: &'a Pool, values: usize) -> Self {
        Self { link, pool, hiding: Hiding::of(values), values_left: values, advance: None }
    }

    /// Counts values that are about to go to C2.
    pub(super) fn spend(&mut self, values: usize) -> Result<(), Error> {
        require(values <= self.values_left, "more values than the masks were sized for")?;
        self.values_left -= values;
        Ok(())
    }

    pub(super) fn key(&self) -> &'a PublicKey {
        self.pool.key()
    }

    /// Runs one round for a batch, chunk by chunk. `ask` makes the request for a range of items,
    /// and `finish` makes their results from C2's reply.
    pub(super) fn exchange<T: Send>(
        &mut self,
        batch: Batch,
        ask: impl Fn(Range<usize>) -> Result<Request, Error> + Sync,
        finish: impl Fn(Range<usize>, &Request, Vec<Ciphertext>) -> Result<Vec<T>, Error> + Sync,
    ) -> Result<Vec<T>, Error> {
        self.spend(batch.items * batch.widths.len())?;
        let (pool, key) = (self.pool, self.key());
        let chunks = ranges(batch.items, batch.chunk_items(key)?);
        let mut results = Vec::with_capacity(batch.items);
        let mut in_flight: Vec<(Range<usize>, Request)> = Vec::new();
        // The empty wave at the end collects the last replies.
        for wave in chunks.chunks(WAVE).chain([&[][..]]) {
            let prepare = |chunk: &Range<usize>| {
                ask(chunk.clone()).map(|request| (request.seal(pool), (chunk.clone(), request)))
            };
            let (messages, sent): (Vec<_>, _) =
                wave.par_iter().map(prepare).collect::<Result<_, _>>()?;
            messages.into_iter().try_for_each(|message| self.link.send(batch.kind, message))?;

            let answered = std::mem::replace(&mut in_flight, sent);
            let replies = answered.iter().map(|_| self.link.recv(batch.kind));
            let replies = replies.collect::<Result<Vec<_>, _>>()?;
            let finished = answered.par_iter().zip(replies).map(|((chunk, request), reply)| {
                let reply = key.read_ciphertexts(&reply, chunk.len() * batch.replies)?;
                finish(chunk.clone(), request, reply)
            });
            results.extend(finished.collect::<Result<Vec<_>, _>>()?.into_iter().flatten());
            if let Some(advance) = self.advance {
                advance(answered.iter().map(|(_, request)| request.values.len()).sum());
            }
        }
        Ok(results)
    }
}

impl Batch<'_> {
    /// The items in a request: whole bundles of ciphertexts, in two waves if there are enough.
    fn chunk_items(&self, key: &PublicKey) -> Result<usize, Error> {
        let most_items = MAX_MESSAGE / key.ciphertext_len() / self.replies;
        require(most_items > 0, "too many secrets for one message; carry fewer")?;
        let item_bits: usize = self.widths.iter().map(|&width| width as usize).sum();
        let width = widest(self.widths);
        let uniform = self.widths.iter().all(|&other| other == width);
        let unused = if uniform { capacity(key) % width } else { width };
        let bundle_bits = LANES * (capacity(key) - unused) as usize;
        // Longer keys cost more, so this keeps a request to about a second.
        let most_bundles = (4096 / key.bits() as usize).pow(2);
        let bundles = (self.items * item_bits).div_ceil(2 * WAVE * bundle_bits);
        Ok((bundles.min(most_bundles) * bundle_bits / item_bits).clamp(1, most_items))
    }
}
