//! The uniform polynomials `a`: one for each column, and one for the public key. They are public,
//! come from a hash, and serve every block of a table.

use bytemuck::{cast, cast_slice, cast_slice_mut};
use ppknn_crypto::prg::{Block, Cipher, fill_counters};

use super::kernel::{Lanes, TILE_ROWS};
use super::params::Params;
use super::ring::Transformed;

const BLOCKS_IN_LANES: usize = size_of::<Lanes>() / size_of::<Block>();

/// All that is public about a matrix's sealing, beside its rows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Masks {
    pub(super) params: Params,
    pub(super) columns: usize,
    key: Block,
}

impl Masks {
    /// The masks that `name` stands for.
    pub fn new(params: Params, columns: usize, name: &[u8]) -> Self {
        assert!((1..=Params::MAX_COLUMNS).contains(&columns));
        let [key, _] = cast::<_, [Block; 2]>(blake3::derive_key("ppknn 3 sealing masks", name));
        Self { params, columns, key }
    }

    /// The bytes of a sealed matrix of so many rows: its public parts, and its secret one.
    pub fn part_lens(&self, rows: usize) -> [usize; 2] {
        let keys = rows.next_multiple_of(self.params.degree);
        [self.params.sealed_len(rows, self.columns) - keys, keys]
    }

    /// The length of one tile, which holds some rows of all columns.
    pub(super) fn tile_len(&self) -> usize {
        self.columns.div_ceil(2) * self.params.limbs()
    }

    /// Shows `visit` the masks as sealed values lie, some tiles at a time, with their first row.
    pub(super) fn for_each_run(&self, mut visit: impl FnMut(usize, &[Lanes])) {
        let (cipher, tiles) = (Cipher::new(&self.key), self.params.degree / TILE_ROWS);
        let at_once = (256 / self.tile_len()).next_power_of_two().min(tiles);
        let mut counters = vec![[0; 2]; at_once * self.tile_len() * BLOCKS_IN_LANES];
        let mut blocks = counters.clone();
        for tile in (0..tiles).step_by(at_once) {
            fill_counters([(tile * self.tile_len() * BLOCKS_IN_LANES) as u64, 0], &mut counters);
            cipher.encrypt(&counters, &mut blocks);
            visit(tile * TILE_ROWS, cast_slice(&blocks));
        }
    }

    /// The masks of one pair of columns.
    pub(super) fn of_pair(&self, pair: usize) -> [Transformed; 2] {
        let (degree, limbs) = (self.params.degree, self.params.limbs());
        let mut counters = vec![[0; 2]; limbs * degree / TILE_ROWS * BLOCKS_IN_LANES];
        for (at, counters) in counters.chunks_mut(BLOCKS_IN_LANES).enumerate() {
            let (limb, tile) = (at / (degree / TILE_ROWS), at % (degree / TILE_ROWS));
            let place = tile * self.tile_len() + pair * limbs + limb;
            fill_counters([(place * BLOCKS_IN_LANES) as u64, 0], counters);
        }
        let blocks = self.encrypt(&counters);
        [0, 1].map(|side| {
            let digits = cast_slice::<_, [i16; 2]>(&blocks).iter().map(|both| both[side]);
            Transformed::new(degree, &digits.collect::<Vec<_>>())
        })
    }

    /// The mask of the public key.
    pub(super) fn of_public_key(&self) -> Transformed {
        let mut digits = vec![0i16; self.params.limbs() * self.params.degree];
        let mut counters = vec![[0; 2]; digits.len() / 8];
        fill_counters([0, 1], &mut counters);
        cast_slice_mut::<_, u8>(&mut digits).copy_from_slice(cast_slice(&self.encrypt(&counters)));
        Transformed::new(self.params.degree, &digits)
    }

    fn encrypt(&self, counters: &[Block]) -> Vec<Block> {
        let mut blocks = vec![[0; 2]; counters.len()];
        Cipher::new(&self.key).encrypt(counters, &mut blocks);
        blocks
    }
}
