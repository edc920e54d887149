//! Which cloud.

use crate::Role;

/// One of the two clouds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cloud {
    /// The one with the tables.
    C1,
    /// The one with the keys.
    C2,
}

impl Cloud {
    /// The role in its certificate.
    pub fn role(self) -> Role {
        match self {
            Self::C1 => Role::C1,
            Self::C2 => Role::C2,
        }
    }
}

impl std::fmt::Display for Cloud {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        std::fmt::Debug::fmt(self, f)
    }
}
