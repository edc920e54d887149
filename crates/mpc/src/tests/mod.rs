//! Both parties run in memory. This file holds what the tests share.

mod gates;
mod products;

use ppknn_crypto::Buffer;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::memory::run_both;
use crate::ot::CHECKED;
use crate::packing::low_bits;
use crate::{Channel, Fresh, Party, Session, Supply};

pub(crate) fn open<'a>(
    party: Party,
    channel: &'a mut dyn Channel,
    supply: &'a dyn Supply,
) -> Session<'a> {
    Session::open(party, channel, supply, (&CHECKED, None), |_| [0; 32], 0).unwrap()
}

/// Each party's result of the same steps on a new link.
pub(crate) fn both<R: Send>(steps: impl Fn(&mut Session) -> R + Sync) -> [R; 2] {
    run_both(|party, mut link| steps(&mut open(party, &mut link, &Fresh)))
}

pub(crate) fn noise(seed: usize, len: usize) -> Vec<u64> {
    let mut rng = StdRng::seed_from_u64(seed as u64);
    (0..len).map(|_| rng.random()).collect()
}

/// One party's additive share.
pub(crate) fn share(party: Party, numbers: &[u64]) -> Vec<u64> {
    let masks = numbers.iter().zip(noise(99, numbers.len()));
    masks.map(|(x, mask)| if party == Party::C1 { mask } else { x.wrapping_sub(mask) }).collect()
}

pub(crate) fn opened([c1, c2]: &[Buffer<u64>; 2], width: usize) -> Vec<u64> {
    c1.iter().zip(&**c2).map(|(a, b)| a.wrapping_add(*b) & low_bits(width)).collect()
}

/// A matrix that lies row after row.
pub(crate) struct Plain {
    pub(crate) columns: usize,
    pub(crate) numbers: Vec<u64>,
}

impl Plain {
    pub(crate) fn times(&self, vectors: &[u64], width: usize) -> Vec<u64> {
        let product = |row: &[u64], vector: &[u64]| {
            row.iter().zip(vector).fold(0, |sum, (a, b)| a.wrapping_mul(*b).wrapping_add(sum))
        };
        let rows = |vector| self.numbers.chunks(self.columns).map(move |row| product(row, vector));
        vectors.chunks(self.columns).flat_map(rows).map(|x| x & low_bits(width)).collect()
    }

    pub(crate) fn share(&self, party: Party) -> Self {
        Self { columns: self.columns, numbers: share(party, &self.numbers) }
    }
}

impl crate::product::Matrix for Plain {
    fn rows(&self) -> usize {
        self.numbers.len() / self.columns
    }

    fn columns(&self) -> usize {
        self.columns
    }

    fn read(
        &self,
        rows: std::ops::Range<usize>,
        columns: std::ops::Range<usize>,
        output: &mut [u64],
    ) {
        for (row, output) in rows.zip(output.chunks_mut(columns.len())) {
            output.copy_from_slice(&self.numbers[row * self.columns..][columns.clone()]);
        }
    }
}
