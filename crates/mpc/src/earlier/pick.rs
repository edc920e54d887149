//! The second release's ways to pick, whose large picks are lattice products.

use ppknn_crypto::Buffer;

use super::lattice::{self, Packing};
use crate::gates::scale_cost;
use crate::product::pick::{self, Pick, Sizes, Task};
use crate::{Cost, Error, Session};

/// How to pick.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// One that the current protocol has too.
    Current(pick::Method),
    /// A lattice product for each case, with a group as a column.
    Lattice(Packing),
}

impl Pick for Method {
    fn pick(self, session: &mut Session, task: &Task) -> Result<Buffer<u64>, Error> {
        match self {
            Self::Current(method) => method.pick(session, task),
            Self::Lattice(packing) => task.by_product(session, |session, groups, marks| {
                lattice::multiply(session, packing, groups, marks)
            }),
        }
    }
}

/// The lattice method, for groups of `len` numbers of at most `width` bits.
pub fn lattice_method(sizes: Sizes, len: usize, width: usize, memory: usize) -> (Method, Cost) {
    let Sizes { cases, groups, picks } = sizes;
    let (packing, cost) = Packing::cheapest([len, groups, picks], width, len * picks, memory);
    (Method::Lattice(packing), cost * cases + scale_cost(cases * picks, len * width))
}
