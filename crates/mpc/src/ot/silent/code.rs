//! The public matrix of silent OT: each row adds ten random places of the secret to its noise.

use memmap2::MmapMut;
use ppknn_crypto::Buffer;
use ppknn_crypto::prg::Block;

use crate::ot::chunk::{CHUNK, Chunk};
use crate::ot::kernel::{Entry, Permutation, SECRET_LEN, TERMS, add_entries};

/// Rows whose places are made at a time.
const TILE: usize = 2048;
const TILE_BLOCKS: usize = TILE * TERMS / 4;
const HUGE_PAGE: usize = 2 << 20;
const SECRET_BYTES: usize = SECRET_LEN * size_of::<Entry>();

/// The secrets of both directions, side by side, so that one cache miss serves both.
pub(super) struct LpnSecret {
    memory: MmapMut,
    choices: Buffer<[u32; SECRET_LEN / 32]>,
}

impl LpnSecret {
    pub(super) fn zeroed() -> Self {
        let memory = MmapMut::map_anon(SECRET_BYTES + HUGE_PAGE).expect("out of memory");
        // On small pages most look-ups would miss the TLB as well.
        #[cfg(target_os = "linux")]
        let _ = memory.advise(memmap2::Advice::HugePage);
        Self { memory, choices: Buffer::zeroed(1) }
    }

    pub(super) fn set(&mut self, index: usize, chunk: &Chunk) {
        let bytes = self.bytes();
        let entries: &mut [Entry] = bytemuck::cast_slice_mut(&mut self.memory[bytes]);
        let rows = chunk.sent.iter().zip(&*chunk.received);
        for (entry, (&sent, &received)) in entries[index * CHUNK..].iter_mut().zip(rows) {
            *entry = [sent, received];
        }
        let choices = &mut self.choices[0][index * CHUNK / 32..][..CHUNK / 32];
        choices.copy_from_slice(bytemuck::cast_slice(&chunk.choices));
    }

    fn bytes(&self) -> std::ops::Range<usize> {
        let start = self.memory.as_ptr().addr().wrapping_neg() % HUGE_PAGE;
        start..start + SECRET_BYTES
    }
}

impl Drop for LpnSecret {
    fn drop(&mut self) {
        let bytes = self.bytes();
        self.memory[bytes].fill(0);
        zeroize::optimization_barrier(&*self.memory);
    }
}

pub(super) struct Code {
    permutation: Permutation,
    places: Vec<Block>,
}

impl Code {
    pub(super) fn new(key: &Block) -> Self {
        Self { permutation: Permutation::new(key), places: vec![[0; 2]; TILE_BLOCKS] }
    }

    /// Adds the rows of one chunk of one iteration, times the secret, to that chunk's noise.
    pub(super) fn add<const LANES: usize>(
        &mut self,
        secret: &LpnSecret,
        iteration: u64,
        index: usize,
        chunk: &mut Chunk,
    ) {
        let entries = bytemuck::from_bytes(&secret.memory[secret.bytes()]);
        for first in (0..CHUNK / LANES).step_by(TILE) {
            let counter = (index * CHUNK / LANES + first) / TILE * TILE_BLOCKS;
            self.permutation.stream([counter as u64, iteration], &mut self.places);
            let mut lanes = chunk.lanes(LANES).map(|(sent, received, choices)| {
                (
                    &mut sent[first..][..TILE],
                    &mut received[first..][..TILE],
                    &mut choices[first / 64..][..TILE / 64],
                )
            });
            let lanes = [(); LANES].map(|()| lanes.next().expect("a chunk has that many"));
            add_entries((entries, &secret.choices[0]), bytemuck::cast_slice(&self.places), lanes);
        }
    }
}
