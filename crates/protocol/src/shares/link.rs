//! What two clouds keep between their batches on one stream: its oblivious transfers.

use ppknn_crypto::Buffer;
use ppknn_mpc::ot::{Ots, Salting};
use ppknn_mpc::{Party, Session, Start, Supply};
use zeroize::Zeroizing;

use super::plan::{Plan, Sizes};
use crate::{Channel, Error};

/// Fresh additive shares of a result, in 32-bit words.
pub(super) type Words = Zeroizing<Vec<u32>>;

/// A step takes the link and gives it back only if all went well, so no OT is ever used twice.
#[derive(Default)]
pub struct Link(pub(super) Option<Box<Ots>>);

impl Link {
    /// Whether its OTs are silent ones, which cost almost no traffic.
    pub fn is_warm(&self) -> bool {
        self.0.as_ref().is_some_and(|ots| ots.is_silent())
    }

    pub(super) fn plan(&self, sizes: Sizes) -> Plan {
        Plan::cheapest(sizes, self.is_warm(), self.spent())
    }

    /// Agrees with the peer on a step, and makes the OTs that its plan needs.
    pub(super) fn open<'a>(
        self,
        party: Party,
        (channel, supply): (&'a mut dyn Channel, &'a dyn Supply),
        sizes: Sizes,
        plan: &Plan,
    ) -> Result<Session<'a>, Error> {
        let (goes_silent, shape) = (plan.is_silent && !self.is_warm(), sizes.shape);
        let kind = [sizes.step as u64, shape.task() as u64, shape.metric() as u64, self.spent()];
        let terms = |party| {
            let mut terms = terms(party, "ppknn 2 shares terms", sizes);
            terms.update(bytemuck::bytes_of(&kind)).update(&plan.outline()).finalize().into()
        };
        let start = self.0.map_or(Start::New(Salting::Salted), Start::Used);
        let reserve = if goes_silent { 0 } else { plan.reserve() };
        let mut session = Session::open(party, channel, supply, start, terms, reserve)?;
        if goes_silent {
            session.reserve = plan.reserve();
            session.go_silent()?;
        }
        Ok(session)
    }

    pub(super) fn after(session: Session) -> Self {
        Self(Some(session.finish()))
    }

    fn spent(&self) -> u64 {
        self.0.as_ref().map_or(0, |ots| ots.spent())
    }
}

/// What the clouds must agree on. Were they to differ in k, say, the answer would be wrong and no
/// message would have the wrong length.
pub(super) fn terms(party: Party, purpose: &str, sizes: Sizes) -> blake3::Hasher {
    let Sizes { shape, rows, queries, question, .. } = sizes;
    let sizes = [
        party as usize,
        rows,
        queries,
        question.k,
        question.ask as usize,
        shape.classes(),
        shape.distance_bits() as usize,
    ];
    let mut hasher = blake3::Hasher::new_derive_key(purpose);
    hasher.update(bytemuck::bytes_of(&sizes.map(|size| size as u64)));
    hasher.update(shape.feature_bits());
    hasher
}

/// The low 32 bits of each number of the parts.
pub(super) fn words(parts: &[Buffer<u64>]) -> Words {
    let mut words = Zeroizing::new(Vec::with_capacity(parts.iter().map(|part| part.len()).sum()));
    words.extend(parts.iter().flat_map(|part| part.iter().map(|&word| word as u32)));
    words
}
