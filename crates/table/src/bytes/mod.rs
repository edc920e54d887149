//! From a file or a stream, perhaps compressed, to bytes that can be read several times, and from those to lines.

mod archive;
mod charset;
mod input;
mod lines;
mod members;
mod unpack;

pub(crate) use self::archive::Archive;
pub(crate) use self::charset::detect_text;
pub use self::input::Source;
pub(crate) use self::input::{Input, Reader};
pub(crate) use self::lines::{PIECE_BYTES, Text};
pub(crate) use self::unpack::{Codec, unpack};
