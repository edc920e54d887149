//! The sizes of silent OT.

use crate::ot::chunk::CHUNK;
use crate::ot::kernel::SECRET_LEN;

/// The trees that grow side by side, and fill one lane of a chunk.
pub(super) const TREES: usize = 4;
pub(super) const SECRET_CHUNKS: usize = SECRET_LEN / CHUNK;

/// An instance of LPN with regular noise, and how many run on one matrix.
#[derive(Clone, Copy)]
pub(crate) struct Lpn {
    /// Instances with secrets and noise of their own. Two fill a cache line at each place.
    pub(crate) lanes: usize,
    /// The chunks of an iteration.
    pub(crate) chunks: usize,
}

impl Lpn {
    /// Twice emp-ot's set `ferret_b10`: a secret of 2^17, and 2,800 errors in 2,867,200 samples.
    pub(crate) const CURRENT: Self = Self { lanes: 2, chunks: 700 };

    /// The OTs that it takes to start, in each direction.
    pub(crate) const fn start(self) -> usize {
        self.kept() * CHUNK
    }

    /// The chunks that start an iteration: first its secret, then the OTs of its trees.
    pub(super) const fn kept(self) -> usize {
        SECRET_CHUNKS + (self.chunks * self.levels() * TREES).div_ceil(CHUNK)
    }

    pub(super) const fn lane_rows(self) -> usize {
        CHUNK / self.lanes
    }

    pub(super) const fn depth(self) -> usize {
        (self.lane_rows() / TREES).ilog2() as usize
    }

    /// Those of all lanes of a chunk.
    pub(super) const fn levels(self) -> usize {
        self.lanes * self.depth()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_lane_is_the_published_set() {
        let lpn = Lpn::CURRENT;
        let sizes = [SECRET_LEN / lpn.lanes, lpn.chunks * TREES, lpn.chunks * lpn.lane_rows()];
        assert_eq!(sizes, [1 << 17, 2800, 2_867_200]);
    }
}
