//! What ppknn tells its users: a cause, and the mends for it.
//!
//! A [`Message`] holds each option and command that it names as a [`Term`]. It prints as the
//! command lines word it, and any other interface words it with [`Message::worded`].
//!
//! ```
//! use ppknn_message::{Message, Setting};
//!
//! let message = Message::from("the row is odd").mend("fix it").mend(Setting::Header.off());
//! assert_eq!(message.to_string(), "the row is odd; fix it, or pass --no-header");
//! assert_eq!(message.worded(&|_| None), "the row is odd; fix it");
//! ```

mod flags;
mod notice;
mod sentence;
mod term;

pub use self::notice::{Notice, NoticeKind};
pub use self::sentence::{Message, Wording};
pub use self::term::{Command, Setting, Term, Title, Value, quote};
