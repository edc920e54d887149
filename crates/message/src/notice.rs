//! What the user should know about a call that goes on all the same.

use std::fmt;

use crate::sentence::Message;

/// A choice that was made, or a doubt.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Notice {
    kind: NoticeKind,
    is_warning: bool,
    message: Message,
}

/// What a [`Notice`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum NoticeKind {
    /// How the input's rows, columns or cells were read.
    Input,
    /// A doubt whether the right column is the label.
    Label,
    /// The precision that was chosen.
    Precision,
    /// Answers that rounding changes, or an outlier that strains it.
    Rounding,
    /// What answers would let an analyst learn.
    Disclosure,
    /// The clouds, or what they store.
    Deployment,
}

impl Notice {
    /// A choice about the input.
    pub fn note(message: impl Into<Message>) -> Self {
        Self { kind: NoticeKind::Input, is_warning: false, message: message.into() }
    }

    /// A doubt about the input.
    pub fn warning(message: impl Into<Message>) -> Self {
        Self { is_warning: true, ..Self::note(message) }
    }

    /// The same about something else.
    pub fn about(self, kind: NoticeKind) -> Self {
        Self { kind, ..self }
    }

    /// What it is about.
    pub fn kind(&self) -> NoticeKind {
        self.kind
    }

    /// Whether the answers may be worse for it.
    pub fn is_warning(&self) -> bool {
        self.is_warning
    }

    /// Its cause and its mends.
    pub fn message(&self) -> &Message {
        &self.message
    }
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.message.fmt(f)
    }
}
