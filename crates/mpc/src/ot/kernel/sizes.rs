//! The shapes that every build of the kernels works on.

use ppknn_crypto::prg::Block;

use crate::ot::chunk::CHUNK;

/// The words of one column of a chunk.
pub(in crate::ot) const WORDS: usize = CHUNK / 64;
/// The entries in the secret of silent OT, over all its lanes.
pub(in crate::ot) const SECRET_LEN: usize = 1 << 18;
/// The places of that secret in each row.
pub(in crate::ot) const TERMS: usize = 10;

/// One bit of each OT of a chunk. The spare cache line keeps columns out of each other's sets.
pub(in crate::ot) type Column = [u64; WORDS + 8];
/// The nodes of four trees that have the same index.
pub(in crate::ot) type Nodes = [Block; 4];
/// One place of the secret, as sender and as receiver.
pub(in crate::ot) type Entry = [Block; 2];
/// The secret's entries, and the receiver's choice at each.
pub(in crate::ot) type Secret<'a> = (&'a [Entry; SECRET_LEN], &'a [u32; SECRET_LEN / 32]);
/// The places of one row. Only the low bits count.
pub(in crate::ot) type Places = [u32; TERMS];
/// Some rows of one lane: as sender, as receiver, and the receiver's choices.
pub(in crate::ot) type Rows<'a> = (&'a mut [Block], &'a mut [Block], &'a mut [u64]);

/// Those of AES-128's key schedule.
#[cfg(target_arch = "x86_64")]
pub(super) const ROUND_CONSTANTS: [i32; 10] = [1, 2, 4, 8, 16, 32, 64, 128, 0x1b, 0x36];

/// For each of 64 pads and then again, one bit further up.
pub(super) static DIAGONAL: [Block; 128] = {
    let (mut masks, mut index) = ([[0; 2]; 128], 0);
    while index < 128 {
        masks[index] = [1 << (index % 64); 2];
        index += 1;
    }
    masks
};
