//! The choice at run time between a kernel's vector build and its portable twin.
#![allow(unsafe_code)]

/// Returns the first expression whose features the processor has, and else the last.
macro_rules! dispatch {
    ($($feature:tt),+ => $vector:expr, else $($otherwise:tt)+) => {{
        #[cfg(target_arch = "x86_64")]
        if $(is_x86_feature_detected!($feature))&&+ {
            // SAFETY: a vector kernel needs nothing but the features that were just detected.
            return unsafe { $vector };
        }
        $crate::vectorised::dispatch!($($otherwise)+)
    }};
    ($portable:expr) => {
        $portable
    };
}
pub(crate) use dispatch;

/// Runs `kernel`, compiled for AVX2 where the processor has it.
///
/// Only code that is inlined into `kernel` gains, so mark the closure `#[inline(always)]`.
#[inline(always)]
pub(crate) fn vectorised<R>(kernel: impl FnOnce() -> R) -> R {
    dispatch!("avx2", "bmi2", "popcnt" => with_avx2(kernel), else kernel())
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi2,popcnt")]
fn with_avx2<R>(kernel: impl FnOnce() -> R) -> R {
    kernel()
}
