//! Operations on shared values that need the peer.
//!
//! A *flag* is a shared bit in a byte of its own; bit vectors hold 64 shared bits to a word.
//!
//! Each product of one party's bit `b` and the other's value `x` spends one random OT, with pads
//! `m0` and `m1` and choice `r`. The first party sends `e = b ^ r` and the second `x + m0 - m1`,
//! both at once. That shares `r x`, and so `b x = e x + (1 - 2e) r x`.

mod adders;
mod and;
mod carry;
mod compare;
mod count;
mod least;
mod one_hot;
mod relay;
mod scale;

pub use and::{and, spread, xor};
pub use carry::{Carry, add_shares, bits, is_negative, is_negative_cost};
pub use compare::is_negative_by_ands;
pub use count::{count_ones, from_bits, to_numbers, to_numbers_cost, widen};
pub use least::{MOST_AT_ONCE, is_least, is_least_cost};
pub use one_hot::{and_planes, decode, equals_each, equals_each_cost, one_hots, one_hots_cost};
pub use scale::{added_bits, own_bits, scale, scale_cost, scale_numbers, scale_sums};
