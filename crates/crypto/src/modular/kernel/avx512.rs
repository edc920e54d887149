//! The two AVX-512 back ends. They differ only in how they multiply limbs.
//!
//! With IFMA, each half of a product is one instruction. Without it, limbs are doubles, and two
//! fused multiply-adds leave the exact halves in their mantissas. Every double here is zero or a
//! normal number, so none takes the processor's slow path.
#![allow(unsafe_code)]

use std::{arch::x86_64::*, mem::transmute, sync::Arc};

use super::{
    Kernel, Lanes,
    lanes::{HIGH_ANCHOR, LOW_ANCHOR},
};
use crate::modular::vector::{LIMB_BITS, LIMB_MASK, Vector};

/// The only source of an [`Avx512`].
pub(super) fn available() -> Vec<Arc<dyn Kernel>> {
    let mut kernels: Vec<Arc<dyn Kernel>> = Vec::new();
    if is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512dq") {
        if is_x86_feature_detected!("avx512ifma") {
            kernels.push(Arc::new(Avx512::<true>));
        }
        kernels.push(Arc::new(Avx512::<false>));
    }
    kernels
}

/// Proof that the processor has AVX-512 F and DQ, and IFMA if so marked.
#[derive(Clone, Copy)]
struct Avx512<const IFMA: bool>;

impl<const IFMA: bool> Lanes for Avx512<IFMA> {
    const NAME: &'static str = if IFMA { "avx512-ifma" } else { "avx512-fma" };
    const BIAS: (u64, u64) =
        if IFMA { (0, 0) } else { (LOW_ANCHOR.to_bits(), HIGH_ANCHOR.to_bits()) };
    const SPLIT_SUMS: bool = IFMA;
    type Register = __m512i;

    #[inline(always)]
    fn run(self, work: impl FnOnce(Self)) {
        // SAFETY: `self` proves the features.
        unsafe { if IFMA { with_ifma(self, work) } else { with_fma(self, work) } }
    }

    #[inline(always)]
    fn load(self, vector: &Vector) -> __m512i {
        // SAFETY: both types are 64 bytes of plain integers.
        unsafe { transmute::<Vector, __m512i>(*vector) }
    }

    #[inline(always)]
    fn store(self, vector: &mut Vector, register: __m512i) {
        // SAFETY: both types are 64 bytes of plain integers.
        *vector = unsafe { transmute::<__m512i, Vector>(register) };
    }

    #[inline(always)]
    fn add(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves the features.
        unsafe { _mm512_add_epi64(a, b) }
    }

    #[inline(always)]
    fn carry(self, a: __m512i) -> __m512i {
        // SAFETY: `self` proves the features.
        unsafe { _mm512_srli_epi64::<LIMB_BITS>(a) }
    }

    #[inline(always)]
    fn or_masked(self, a: __m512i, b: __m512i, mask: __m512i) -> __m512i {
        // SAFETY: `self` proves the features.
        unsafe { _mm512_or_si512(a, _mm512_and_si512(b, mask)) }
    }

    #[inline(always)]
    fn equal(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves the features.
        unsafe { _mm512_movm_epi64(_mm512_cmpeq_epi64_mask(a, b)) }
    }

    #[inline(always)]
    fn permute(self, [low, high]: [&Vector; 2], indices: __m512i) -> __m512i {
        // SAFETY: `self` proves the features.
        unsafe { _mm512_permutex2var_epi64(self.load(low), indices, self.load(high)) }
    }

    #[inline(always)]
    fn to_limb(self, integer: __m512i) -> __m512i {
        // SAFETY: `self` proves the features.
        unsafe {
            let low = _mm512_and_si512(integer, self.splat(LIMB_MASK));
            if IFMA { low } else { _mm512_castpd_si512(_mm512_cvtepi64_pd(low)) }
        }
    }

    #[inline(always)]
    fn to_integer(self, limb: __m512i) -> __m512i {
        // SAFETY: `self` proves the features.
        if IFMA { limb } else { unsafe { _mm512_cvttpd_epi64(_mm512_castsi512_pd(limb)) } }
    }

    #[inline(always)]
    fn add_product(self, [low, high]: [__m512i; 2], a: __m512i, b: __m512i) -> [__m512i; 2] {
        const DOWN: i32 = _MM_FROUND_TO_ZERO | _MM_FROUND_NO_EXC;
        // SAFETY: `self` proves the features.
        unsafe {
            if IFMA {
                return [_mm512_madd52lo_epu64(low, a, b), _mm512_madd52hi_epu64(high, a, b)];
            }
            let (a, b) = (_mm512_castsi512_pd(a), _mm512_castsi512_pd(b));
            let upper = _mm512_fmadd_round_pd::<DOWN>(a, b, _mm512_set1_pd(HIGH_ANCHOR));
            let rest = _mm512_sub_pd(_mm512_set1_pd(HIGH_ANCHOR + LOW_ANCHOR), upper);
            let lower = _mm512_fmadd_pd(a, b, rest);
            [self.add(low, _mm512_castpd_si512(lower)), self.add(high, _mm512_castpd_si512(upper))]
        }
    }
}

#[target_feature(enable = "avx512f,avx512dq,avx512ifma")]
fn with_ifma<L>(lanes: L, work: impl FnOnce(L)) {
    work(lanes);
}

#[target_feature(enable = "avx512f,avx512dq")]
fn with_fma<L>(lanes: L, work: impl FnOnce(L)) {
    work(lanes);
}
