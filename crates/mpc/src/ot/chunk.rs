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
}
