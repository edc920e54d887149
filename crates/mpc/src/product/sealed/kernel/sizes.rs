//! The shapes that every build of the kernel works on.

use ppknn_crypto::Buffer;

use crate::product::sealed::limbs::digits;

/// The rows of a tile.
pub(in crate::product::sealed) const TILE_ROWS: usize = 16;

/// For each row of a tile, one signed digit of each of two columns, the even column's low.
pub(in crate::product::sealed) type Lanes = [i32; TILE_ROWS];

/// Vectors as the kernels read them: by vector, pair of columns and limb.
pub(in crate::product::sealed) struct Scalars {
    pub(super) limbs: usize,
    /// The length of a vector, and of a tile.
    pub(super) len: usize,
    pub(super) pairs: Buffer<i32>,
}

impl Scalars {
    pub(in crate::product::sealed) fn new(vectors: &[u128], columns: usize, limbs: usize) -> Self {
        let len = columns.div_ceil(2) * limbs;
        let mut pairs = Buffer::zeroed(vectors.len() / columns * len);
        for (pairs, vector) in pairs.chunks_mut(len).zip(vectors.chunks(columns)) {
            for (pairs, two) in pairs.chunks_mut(limbs).zip(vector.chunks(2)) {
                let [even, odd] = [two[0], two.get(1).copied().unwrap_or(0)].map(digits);
                for (limb, pair) in pairs.iter_mut().enumerate() {
                    *pair = bytemuck::cast([even[limb], odd[limb]]);
                }
            }
        }
        Self { limbs, len, pairs }
    }

    /// Some of the vectors.
    pub(in crate::product::sealed) fn of(&self, vectors: std::ops::Range<usize>) -> Self {
        Self { pairs: self.pairs[vectors.start * self.len..vectors.end * self.len].into(), ..*self }
    }

    pub(in crate::product::sealed) fn count(&self) -> usize {
        self.pairs.len() / self.len
    }
}
