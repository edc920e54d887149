//! Correlated OTs, as many in one direction as in the other.

use ppknn_crypto::Buffer;
use ppknn_crypto::prg::Block;

/// The number of OTs made at a time in each direction.
pub const CHUNK: usize = 8192;

/// A party's `sent` row equals the peer's `received` one, plus its `delta` where the choice is 1.
pub(crate) struct Chunk {
    pub(crate) sent: Buffer<Block>,
    pub(crate) received: Buffer<Block>,
    pub(crate) choices: Buffer<u64>,
}

impl Chunk {
    pub(crate) fn zeroed() -> Self {
        let [sent, received] = [(); 2].map(|_| Buffer::zeroed(CHUNK));
        Self { sent, received, choices: Buffer::zeroed(CHUNK / 64) }
    }

    /// Its rows and choices, in `count` equal runs.
    pub(super) fn lanes(
        &mut self,
        count: usize,
    ) -> impl Iterator<Item = (&mut [Block], &mut [Block], &mut [u64])> {
        let rows = self.sent.chunks_mut(CHUNK / count).zip(self.received.chunks_mut(CHUNK / count));
        rows.zip(self.choices.chunks_mut(CHUNK / count / 64))
            .map(|((sent, received), choices)| (sent, received, choices))
    }
}
