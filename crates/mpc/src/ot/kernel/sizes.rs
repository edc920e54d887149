//! The shapes that every build of the kernels works on.

use ppknn_crypto::prg::Block;

use crate::ot::chunk::CHUNK;

/// The words of one column of a chunk.
pub(in crate::ot) const WORDS: usize = CHUNK / 64;
/// The length of the secret of silent OT.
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
