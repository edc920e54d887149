//! Many masked values in one ciphertext, so that they share its noise and its decryption.

use std::ops::Range;

use ppknn_crypto::paillier::{Ciphertext, PublicKey, Secrets};
use rayon::prelude::*;
use rug::Integer;

use super::parallel::LANES;

/// Where each value goes. It follows from the key's length and the values' widths alone.
///
/// The values are cut into strips of `lanes`. A bundle is `lanes` ciphertexts, and takes strips
/// until it is full: each ciphertext gets one value of each strip, the first in its lowest bits.
pub(super) struct Layout {
    lanes: usize,
    bundles: Vec<Vec<Strip>>,
}

struct Strip {
    values: Range<usize>,
    width: u32,
}

/// The bits of a plaintext that can be filled without reaching `N`.
pub(super) fn capacity(key: &PublicKey) -> u32 {
    key.bits() - 1
}

impl Layout {
    /// Lays out values below `2^widths[i]`. No width may pass the key's [`capacity`].
    pub(super) fn new(key: &PublicKey, widths: &[u32]) -> Self {
        let fits = |lanes: &usize| {
            widths.chunks(*lanes).map(widest).map(u64::from).sum::<u64>()
                <= u64::from(capacity(key))
        };
        let lanes = (1..LANES).find(fits).unwrap_or(LANES);
        let mut bundles: Vec<Vec<Strip>> = Vec::new();
        let mut room = 0;
        for (start, widths) in (0..).step_by(lanes).zip(widths.chunks(lanes)) {
            let strip = Strip { values: start..start + widths.len(), width: widest(widths) };
            let width = strip.width;
            match bundles.last_mut().filter(|_| width <= room) {
                Some(bundle) => bundle.push(strip),
                None => {
                    bundles.push(vec![strip]);
                    room = capacity(key);
                }
            }
            room -= width;
        }
        Self { lanes, bundles }
    }

    pub(super) fn ciphertexts(&self) -> usize {
        self.bundles.len() * self.lanes
    }

    /// Packs ciphertexts by Horner's rule, one run of equally wide strips at a time.
    pub(super) fn pack(&self, key: &PublicKey, values: &[Ciphertext]) -> Vec<Ciphertext> {
        let padded = |strip: &Strip| {
            let mut lanes = values[strip.values.clone()].to_vec();
            lanes.resize(self.lanes, key.constant(&Integer::ZERO));
            lanes
        };
        let pack_bundle = |bundle: &Vec<Strip>| {
            bundle.chunk_by(|a, b| a.width == b.width).rev().fold(Vec::new(), |higher, run| {
                let mut slots: Vec<_> = run.iter().map(padded).collect();
                slots.extend(Some(higher).filter(|higher| !higher.is_empty()));
                key.pack(&slots.iter().map(Vec::as_slice).collect::<Vec<_>>(), run[0].width)
            })
        };
        self.bundles.par_iter().flat_map_iter(pack_bundle).collect()
    }

    /// Packs plain numbers as [`Self::pack`] packs encrypted ones.
    pub(super) fn pack_plain(&self, values: &[Integer]) -> Secrets {
        let pack_lane = |bundle: &[Strip], lane| {
            let room: u32 = bundle.iter().map(|strip| strip.width).sum();
            // Made large enough at once, so that growing leaves no copy behind.
            let mut packed = Integer::with_capacity(room as usize + 128);
            for strip in bundle.iter().rev() {
                packed <<= strip.width;
                packed += values[strip.values.clone()].get(lane).unwrap_or(&Integer::ZERO);
            }
            packed
        };
        let lanes =
            self.bundles.iter().flat_map(|bundle| (0..self.lanes).map(move |i| (bundle, i)));
        lanes.map(|(bundle, lane)| pack_lane(bundle, lane)).collect()
    }

    /// Splits the plaintexts into the values.
    pub(super) fn unpack(&self, mut packed: Secrets) -> Secrets {
        let mut values = Secrets::default();
        for (bundle, lanes) in self.bundles.iter().zip(packed.chunks_mut(self.lanes)) {
            for strip in bundle {
                for lane in &mut lanes[..strip.values.len()] {
                    values.push(lane.keep_bits_ref(strip.width).into());
                    *lane >>= strip.width;
                }
            }
        }
        values
    }
}

pub(super) fn widest(widths: &[u32]) -> u32 {
    widths.iter().copied().max().unwrap_or(0)
}
