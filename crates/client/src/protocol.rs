//! The two protocols, as users name them.

use std::fmt;
use std::str::FromStr;

use ppknn_wire::{Fault, pb};

use crate::Error;

/// How the clouds compute an answer. Both give the same label; a table is stored for each apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Protocol {
    /// Secret sharing and oblivious transfer: the fast one.
    Shares,
    /// Paillier encryption throughout, after Samanthula, Elmehdwi and Jiang (2014).
    Paillier,
}

impl Protocol {
    /// The fastest first.
    pub(crate) const ALL: [Self; 2] = [Self::Shares, Self::Paillier];

    pub(crate) fn on_wire(self) -> pb::Protocol {
        match self {
            Self::Shares => pb::Protocol::Shares,
            Self::Paillier => pb::Protocol::Paillier,
        }
    }

    /// The protocols of a message's forms, the fastest first.
    pub(crate) fn among(forms: &[i32]) -> Vec<Self> {
        Self::ALL.into_iter().filter(|each| forms.contains(&each.on_wire().into())).collect()
    }

    pub(crate) fn forms(protocols: &[Self]) -> Vec<i32> {
        protocols.iter().map(|each| each.on_wire().into()).collect()
    }
}

impl fmt::Display for Protocol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.on_wire().name())
    }
}

impl FromStr for Protocol {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        Self::ALL.into_iter().find(|protocol| protocol.on_wire().name() == name).ok_or_else(|| {
            Error::of(Fault::invalid(format!("{name:?} is not a protocol; use shares or paillier")))
        })
    }
}
