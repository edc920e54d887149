//! The inner loops of OT extension, and the choice at run time between their two builds.
//!
//! Most are plain loops that [`vectorised`] compiles twice. Where the compiler vectorises badly,
//! [`avx2`] spells out what [`portable`] defines.
#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
mod avx2;
mod portable;
#[cfg(test)]
mod tests;

pub use portable::transpose_words;
pub(super) use portable::{fold, xor_into};

use super::CHUNK;
use crate::prg::Block;

/// The words of one column of a chunk.
pub(super) const WORDS: usize = CHUNK / 64;

/// One bit of each OT of a chunk. The spare cache line keeps columns out of each other's sets.
pub(super) type Column = [u64; WORDS + 8];

/// Evaluates the first expression if the processor has AVX2, and else the second.
macro_rules! dispatch {
    ($avx2:expr, $portable:expr) => {{
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") {
            // SAFETY: the functions of `avx2` need nothing but AVX2, which was just detected.
            return unsafe { $avx2 };
        }
        $portable
    }};
}

/// Runs `kernel`, compiled for AVX2 where the processor has it.
///
/// Only code that is inlined into `kernel` gains, so mark the closure `#[inline(always)]`.
#[inline(always)]
pub fn vectorised<R>(kernel: impl FnOnce() -> R) -> R {
    dispatch!(avx2::run(kernel), kernel())
}

/// Bit `i` of column `j` becomes bit `j` of row `i`.
pub(super) fn columns_to_rows(columns: &[Column; 128], rows: &mut [Block; CHUNK]) {
    dispatch!(avx2::columns_to_rows(columns, rows), portable::columns_to_rows(columns, rows))
}

/// `output[i] = input[i] ^ mask`, where `mask` starts at `first` and its low word grows by `step`.
pub(super) fn xor_sequence(input: &[Block], first: Block, step: u64, output: &mut [Block]) {
    dispatch!(
        avx2::xor_sequence(input, first, step, output),
        portable::xor_sequence(input, first, step, output)
    )
}
