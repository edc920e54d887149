//! The stored formats, and all in which their rows differ.

/// How a table is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Format {
    /// The clouds trust a query to be well formed.
    One = 1,
    /// Whatever a client sends, the answer is that of a point.
    Two = 2,
    /// Format 2's rows, of which a cloud that cheats learns nothing.
    Three = 3,
}

/// What the `shares` form holds beside the features, their norm and the class codes.
pub(crate) struct Contents {
    /// What a share has beyond a distance's bits, for the sign of a difference.
    pub(crate) spare_bits: usize,
    /// Whether the squared weights follow the codes.
    pub(crate) has_weights: bool,
    /// Whether a row's last word is its number.
    pub(crate) has_numbers: bool,
    /// How many words end a row, given the classes.
    pub(crate) words: fn(usize) -> usize,
    /// The word at an index, given the row's label and number.
    pub(crate) word: fn(u32, [u32; 2]) -> u32,
}

impl Format {
    /// That of new uploads.
    pub const LATEST: Self = Self::Three;

    /// Whether its rows have numbers and its queries are reduced to points, as lists of neighbours
    /// and shards need.
    pub fn has_lists(self) -> bool {
        self >= Self::Two
    }

    /// Whether it withstands a cloud that cheats. Then C2 knows its shape and forms from the owner,
    /// its seeds are sealed for C2, and no earlier protocol ever serves it.
    pub fn is_guarded(self) -> bool {
        self >= Self::Three
    }

    pub(crate) fn contents(self) -> Contents {
        match self {
            Self::One => Contents {
                spare_bits: 0,
                has_weights: false,
                has_numbers: false,
                words: |classes| classes - 1,
                word: |class, [label, _]| (class == label).into(),
            },
            Self::Two | Self::Three => Contents {
                spare_bits: 1,
                has_weights: true,
                has_numbers: true,
                words: |_| 2,
                word: |index, words| words[index as usize],
            },
        }
    }
}
