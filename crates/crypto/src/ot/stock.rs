//! Correlated OTs that are made and not yet used. Each one leaves the stock exactly once.

use std::collections::VecDeque;

use super::CHUNK;
use crate::Buffer;
use crate::prg::Block;

pub(super) struct Chunk {
    pub(super) rows: Buffer<Block>,
    /// The receiver's choice bits. A sender leaves them zero.
    pub(super) choices: Buffer<u64>,
}

#[derive(Default)]
pub(super) struct Stock {
    chunks: VecDeque<Chunk>,
    /// How many OTs of the first chunk are gone: a multiple of 64.
    used: usize,
    /// Used chunks, kept because fresh pages cost as much as the OTs in them.
    spare: Vec<Chunk>,
}

impl Stock {
    pub(super) fn len(&self) -> usize {
        self.chunks.len() * CHUNK - self.used
    }

    /// Adds a chunk, which the caller must overwrite.
    pub(super) fn push(&mut self) -> &mut Chunk {
        let fresh = || Chunk { rows: Buffer::zeroed(CHUNK), choices: Buffer::zeroed(CHUNK / 64) };
        self.chunks.push_back(self.spare.pop().unwrap_or_else(fresh));
        self.chunks.back_mut().expect("a chunk was just added")
    }

    /// Passes `count` OTs to `consume` in runs: how many came before, the rows and the choices.
    /// What is left of the last word of choices is thrown away.
    pub(super) fn take(&mut self, count: usize, mut consume: impl FnMut(usize, &[Block], &[u64])) {
        assert!(count <= self.len(), "the caller refills the stock first");
        let mut done = 0;
        while done < count {
            let chunk = &self.chunks[0];
            let run = (count - done).min(CHUNK - self.used);
            let choices = &chunk.choices[self.used / 64..][..run.div_ceil(64)];
            consume(done, &chunk.rows[self.used..][..run], choices);
            done += run;
            self.used += run.next_multiple_of(64);
            if self.used == CHUNK {
                self.used = 0;
                self.spare.extend(self.chunks.pop_front());
            }
        }
    }
}
