//! The AVX2 back end, which takes a vector in two halves of four lanes.
//!
//! Limbs are doubles, and two fused multiply-adds leave the halves of a product in their mantissas.
//! AVX2 rounds only to the nearest, so the low half is signed. Every double here is zero or a
//! normal number, so none takes the processor's slow path.
#![allow(unsafe_code)]

use std::{
    arch::{asm, x86_64::*},
    mem::transmute,
    sync::Arc,
};

use super::{
    Kernel, Lanes,
    lanes::{HIGH_ANCHOR, LOW_ANCHOR},
};
use crate::modular::vector::{LIMB_BITS, LIMB_MASK, Vector};

/// The only source of an [`Avx2`].
pub(super) fn available() -> Option<Arc<dyn Kernel>> {
    let present = is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma");
    present.then(|| Arc::new(Avx2 { half: 0 }) as _)
}

/// Proof that the processor has AVX2 and FMA.
#[derive(Clone, Copy)]
struct Avx2 {
    half: usize,
}

/// The middle of the doubles that count in ones, with room for a low half of either sign.
const SIGNED_ANCHOR: f64 = 1.5 * LOW_ANCHOR;

impl Lanes for Avx2 {
    const NAME: &'static str = "avx2";
    const WIDTH: usize = 4;
    const BIAS: (u64, u64) = (SIGNED_ANCHOR.to_bits().wrapping_neg(), HIGH_ANCHOR.to_bits());
    const SPLIT_SUMS: bool = false;
    type Register = __m256i;

    #[inline(always)]
    fn run(self, work: impl FnOnce(Self)) {
        // SAFETY: `self` proves the features.
        unsafe { with_avx2(self, work) }
    }

    #[inline(always)]
    fn part(self, index: usize) -> Self {
        Self { half: index % 2 }
    }

    #[inline(always)]
    fn load(self, vector: &Vector) -> __m256i {
        // SAFETY: both types are 32 bytes of plain integers.
        unsafe { transmute::<[u64; 4], __m256i>(vector.0.as_chunks().0[self.half]) }
    }

    #[inline(always)]
    fn store(self, vector: &mut Vector, register: __m256i) {
        // SAFETY: both types are 32 bytes of plain integers.
        vector.0.as_chunks_mut().0[self.half] = unsafe { transmute::<__m256i, [u64; 4]>(register) };
    }

    #[inline(always)]
    fn add(self, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` proves the features.
        unsafe { _mm256_add_epi64(a, b) }
    }

    #[inline(always)]
    fn carry(self, a: __m256i) -> __m256i {
        // AVX2 has no signed shift, so the number is lifted above zero and its carry lowered again.
        let lifted = self.add(a, self.splat(1 << 63));
        // SAFETY: `self` proves the features.
        unsafe {
            let carry = _mm256_srli_epi64::<{ LIMB_BITS as i32 }>(lifted);
            _mm256_sub_epi64(carry, self.splat(1 << (63 - LIMB_BITS)))
        }
    }

    #[inline(always)]
    fn or_masked(self, a: __m256i, b: __m256i, mask: __m256i) -> __m256i {
        // SAFETY: `self` proves the features.
        unsafe { _mm256_or_si256(a, _mm256_and_si256(b, mask)) }
    }

    #[inline(always)]
    fn equal(self, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` proves the features.
        unsafe { _mm256_cmpeq_epi64(a, b) }
    }

    #[inline(always)]
    fn permute(self, [low, high]: [&Vector; 2], indices: __m256i) -> __m256i {
        // SAFETY: `self` proves the features.
        unsafe {
            // Only 32-bit words can cross a register: lane `i` is words `2 i` and `2 i + 1`.
            let even = _mm256_shuffle_epi32::<0b10_10_00_00>(self.add(indices, indices));
            let words = self.add(even, self.splat(1 << 32));
            let mut quarters = [_mm256_setzero_pd(); 4];
            for (i, quarter) in quarters.iter_mut().enumerate() {
                let entries = self.part(i).load([low, high][i / 2]);
                *quarter = _mm256_castsi256_pd(_mm256_permutevar8x32_epi32(entries, words));
            }
            let bit_2 = _mm256_castsi256_pd(_mm256_slli_epi64::<61>(indices));
            let bit_3 = _mm256_castsi256_pd(_mm256_slli_epi64::<60>(indices));
            let [a, b, c, d] = quarters;
            let (low, high) = (_mm256_blendv_pd(a, b, bit_2), _mm256_blendv_pd(c, d, bit_2));
            _mm256_castpd_si256(_mm256_blendv_pd(low, high, bit_3))
        }
    }

    #[inline(always)]
    fn to_limb(self, integer: __m256i) -> __m256i {
        let anchored =
            self.or_masked(self.splat(LOW_ANCHOR.to_bits()), integer, self.splat(LIMB_MASK));
        // SAFETY: `self` proves the features.
        unsafe {
            let limb = _mm256_sub_pd(_mm256_castsi256_pd(anchored), _mm256_set1_pd(LOW_ANCHOR));
            _mm256_castpd_si256(limb)
        }
    }

    #[inline(always)]
    fn to_integer(self, limb: __m256i) -> __m256i {
        // SAFETY: `self` proves the features.
        unsafe {
            let anchored = _mm256_add_pd(_mm256_castsi256_pd(limb), _mm256_set1_pd(LOW_ANCHOR));
            _mm256_and_si256(_mm256_castpd_si256(anchored), self.splat(LIMB_MASK))
        }
    }

    #[inline(always)]
    fn add_product(self, [low, high]: [__m256i; 2], a: __m256i, b: __m256i) -> [__m256i; 2] {
        // SAFETY: `self` proves the features.
        unsafe {
            let (a, b) = (_mm256_castsi256_pd(a), _mm256_castsi256_pd(b));
            let upper = _mm256_fmadd_pd(a, b, _mm256_set1_pd(HIGH_ANCHOR));
            // The anchors' difference is a double and their sum is not, so the low half is negated.
            let rest = _mm256_sub_pd(upper, _mm256_set1_pd(HIGH_ANCHOR - SIGNED_ANCHOR));
            let negated = _mm256_castpd_si256(_mm256_fnmadd_pd(a, b, rest));
            [_mm256_sub_epi64(low, negated), self.add(high, _mm256_castpd_si256(upper))]
        }
    }

    #[inline(always)]
    fn pin(self, sums: [__m256i; 2]) -> [__m256i; 2] {
        // SAFETY: `self` proves the features.
        unsafe { barrier(sums) }
    }
}

/// Left alone, the compiler regroups a tile's additions and spills its sixteen registers.
#[inline]
#[target_feature(enable = "avx2")]
fn barrier([mut low, mut high]: [__m256i; 2]) -> [__m256i; 2] {
    // SAFETY: there is no instruction.
    unsafe {
        asm!(
            "/* {} {} */",
            inout(ymm_reg) low,
            inout(ymm_reg) high,
            options(nostack, preserves_flags),
        );
    }
    [low, high]
}

#[target_feature(enable = "avx2,fma")]
fn with_avx2(lanes: Avx2, work: impl FnOnce(Avx2)) {
    work(lanes);
}
