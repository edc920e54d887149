//! What two clouds keep between their batches on one stream: its oblivious transfers.

use ppknn_mpc::ot::{Ots, Suite};
use ppknn_mpc::{Party, Session, Supply};

use super::sizes::Sizes;
use crate::{Channel, Error};

/// A step takes the link and gives it back only if all went well, so no OT is ever used twice.
#[derive(Default)]
pub struct Link(pub(crate) Option<Box<Ots>>);

/// What a step asks of its link.
pub(crate) struct Terms<'a> {
    pub(crate) suite: &'static Suite,
    pub(crate) purpose: &'a str,
    pub(crate) sizes: Sizes<'a>,
    /// Whatever else the clouds must agree on.
    pub(crate) more: Vec<u8>,
    pub(crate) is_silent: bool,
    pub(crate) reserve: usize,
}

impl Link {
    /// Whether its OTs are silent ones, which cost almost no traffic.
    pub fn is_warm(&self) -> bool {
        self.0.as_ref().is_some_and(|ots| ots.is_silent())
    }

    /// Agrees with the peer on a step, and makes the OTs that it needs.
    pub(crate) fn open<'a>(
        self,
        party: Party,
        (channel, supply): (&'a mut dyn Channel, &'a dyn Supply),
        Terms { suite, purpose, sizes, more, is_silent, reserve }: Terms,
    ) -> Result<Session<'a>, Error> {
        let (goes_silent, shape) = (is_silent && !self.is_warm(), sizes.shape);
        let kind = [sizes.step as u64, shape.task() as u64, shape.metric() as u64, self.spent()];
        let terms = |party| {
            sizes
                .terms(party, purpose)
                .update(bytemuck::bytes_of(&kind))
                .update(&more)
                .finalize()
                .into()
        };
        let at_first = if goes_silent { 0 } else { reserve };
        let mut session = Session::open(party, channel, supply, (suite, self.0), terms, at_first)?;
        if goes_silent {
            session.reserve = reserve;
            session.go_silent()?;
        }
        Ok(session)
    }

    pub(crate) fn after(session: Session) -> Self {
        Self(Some(session.finish()))
    }

    pub(super) fn spent(&self) -> u64 {
        self.0.as_ref().map_or(0, |ots| ots.spent())
    }
}
