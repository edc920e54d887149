//! Operations on shared values that need the peer. Bits are shared by XOR, numbers by addition.
//!
//! A *flag* is a shared bit in a byte of its own; bit vectors hold 64 shared bits to a word.
//!
//! Each product of one party's bit `b` and the other's value `x` spends one random OT, with pads
//! `m0` and `m1` and choice `r`. The first party sends `e = b ^ r` and the second `x + m0 - m1`,
//! both at once. That shares `r x`, and so `b x = e x + (1 - 2e) r x`.

mod and;
mod compare;
mod count;
mod scale;

pub(super) use and::{and, and_flags};
pub(super) use compare::is_negative;
pub(super) use count::{count_ones, to_numbers};
use ppknn_crypto::Buffer;
pub(super) use scale::{scale, scale_numbers};

pub(super) fn xor(a: &[u64], b: &[u64]) -> Buffer<u64> {
    Buffer::from_fn(a.len(), |word| a[word] ^ b[word])
}

/// All ones for a flag of 1, and all zeros for 0.
#[inline(always)]
pub(super) fn spread(flag: u8) -> u64 {
    u64::from(flag).wrapping_neg()
}
