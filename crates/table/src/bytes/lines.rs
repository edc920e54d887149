//! Decodes text strictly and cuts it into lines, whatever ends them.

use std::io::{ErrorKind, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding};
use ppknn_message::{Setting, message};
use zeroize::Zeroizing;

use super::input::Input;
use crate::error::Line;
use crate::{Error, Result, limits};

/// Chunks double from the first size to the last, since wiping a large one outweighs a small file.
const FIRST_CHUNK: usize = 1 << 9;
const LAST_CHUNK: usize = 1 << 16;
/// A line that is read in pieces has one of at least this size.
pub(crate) const PIECE_BYTES: usize = 1 << 20;

/// An input whose encoding is settled.
#[derive(Clone)]
pub(crate) struct Text {
    pub(crate) input: Input,
    pub(crate) encoding: &'static Encoding,
}

impl Text {
    pub(crate) fn lines(&self) -> Result<Lines<'_>> {
        Ok(Lines {
            text: self,
            reader: self.input.reader()?,
            decoder: self.encoding.new_decoder_with_bom_removal(),
            chunk: Zeroizing::new(vec![0; FIRST_CHUNK]),
            decoded: Zeroizing::default(),
            start: 0,
            number: 0,
            state: State::Reading,
        })
    }
}

pub(crate) struct Lines<'a> {
    text: &'a Text,
    reader: Box<dyn Read>,
    decoder: Decoder,
    chunk: Zeroizing<Vec<u8>>,
    decoded: Zeroizing<String>,
    /// Where the next line starts in `decoded`.
    start: usize,
    number: u64,
    state: State,
}

#[derive(PartialEq)]
enum State {
    Reading,
    Ended,
    /// The lines before the bad byte are delivered first, so that the error can name its line.
    Malformed,
}

impl Lines<'_> {
    pub(crate) fn next_line(&mut self) -> Result<Option<(Line, &str)>> {
        match self.next(limits::ROW_BYTES)? {
            Some((line, _, false)) => {
                Err(Error::on(line, "past the limit of 16 MiB a line; is this a table?"))
            }
            next => Ok(next.map(|(line, text, _)| (line, text))),
        }
    }

    /// The next line or a piece of it, and whether that is its last.
    pub(crate) fn next_piece(&mut self) -> Result<Option<(Line, &str, bool)>> {
        self.next(PIECE_BYTES)
    }

    #[inline]
    fn next(&mut self, most_bytes: usize) -> Result<Option<(Line, &str, bool)>> {
        let (line, mut is_last) = (Line::Text(self.number + 1), true);
        let mut searched = 0;
        let (length, ending) = loop {
            let rest = &self.decoded.as_bytes()[self.start..];
            match memchr::memchr2(b'\n', b'\r', &rest[searched..]).map(|at| searched + at) {
                // The other half of a CR LF may be in the next chunk.
                Some(at) if at + 1 == rest.len() && self.state == State::Reading => searched = at,
                Some(at) => break (at, if rest[at..].starts_with(b"\r\n") { 2 } else { 1 }),
                None if self.state == State::Malformed => return Err(self.malformed(line)),
                None if self.state == State::Reading => searched = rest.len(),
                None if rest.is_empty() => return Ok(None),
                None => break (rest.len(), 0),
            }
            if searched > most_bytes {
                is_last = false;
                break (searched, 0);
            }
            self.refill()?;
        };
        let start = self.start;
        self.start += length + ending;
        self.number += u64::from(is_last);
        Ok(Some((line, &self.decoded[start..start + length], is_last)))
    }

    pub(crate) fn is_malformed(&self) -> bool {
        self.state == State::Malformed
    }

    fn refill(&mut self) -> Result<()> {
        self.decoded.drain(..std::mem::take(&mut self.start));
        let length = match self.reader.read(&mut self.chunk) {
            Err(cause) if cause.kind() == ErrorKind::Interrupted => return Ok(()),
            other => other.map_err(|cause| self.text.input.failed(cause))?,
        };
        let room = self.decoder.max_utf8_buffer_length_without_replacement(length);
        self.decoded.reserve(room.expect("a chunk is small"));
        let (bytes, is_last) = (&self.chunk[..length], length == 0);
        match self.decoder.decode_to_string_without_replacement(bytes, &mut self.decoded, is_last) {
            (DecoderResult::InputEmpty, _) if is_last => self.state = State::Ended,
            (DecoderResult::InputEmpty, _) => {}
            _ => self.state = State::Malformed,
        }
        if length == self.chunk.len() && length < LAST_CHUNK {
            self.chunk = Zeroizing::new(vec![0; 2 * length]);
        }
        Ok(())
    }

    fn malformed(&self, line: Line) -> Error {
        let name = self.text.encoding.name();
        let cause = message![format!("this is not {name} text")];
        Error::on(line, cause.mend("fix it").mend(message!["pass the right ", Setting::Encoding]))
    }
}
