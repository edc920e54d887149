//! From a file or a stream to bytes that can be read several times, and from those to lines.

mod charset;
mod input;
mod lines;

pub(crate) use self::charset::detect_text;
pub use self::input::Source;
pub(crate) use self::input::{Input, Reader};
pub(crate) use self::lines::Text;
