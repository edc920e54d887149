//! The two sides of a computation.

/// Which cloud this is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Party {
    /// The first, whose share of a public value is that value.
    C1,
    /// The second.
    C2,
}

impl Party {
    /// This party's share of a value that both know.
    pub fn share_of<T: Default>(self, public: T) -> T {
        match self {
            Self::C1 => public,
            Self::C2 => T::default(),
        }
    }

    /// The other one.
    pub fn peer(self) -> Self {
        match self {
            Self::C1 => Self::C2,
            Self::C2 => Self::C1,
        }
    }
}
