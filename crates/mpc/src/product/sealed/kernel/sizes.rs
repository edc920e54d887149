//! The shapes that every build of the kernel works on.

use ppknn_crypto::Buffer;

use crate::product::sealed::limbs::digit;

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
        let pairs = Buffer::from_fn(vectors.len() / columns * len, |at| {
            let (vector, column) =
                (&vectors[at / len * columns..][..columns], at % len / limbs * 2);
            let of = |column: usize| vector.get(column).map_or(0, |&x| digit(x, at % limbs));
            bytemuck::cast([of(column), of(column + 1)])
        });
        Self { limbs, len, pairs }
    }

    pub(in crate::product::sealed) fn count(&self) -> usize {
        self.pairs.len() / self.len
    }
}
