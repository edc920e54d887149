//! A compressed file is one member or several, and tapes and block devices pad each with zeros.

use std::io::{self, BufRead, Read};

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;
use lzma_rust2::XzReader;

pub(super) type Packed = Box<dyn BufRead>;
type Start = fn(Packed) -> io::Result<Box<dyn Member>>;

/// The decoder of one member.
pub(super) trait Member: Read {
    /// What follows the member.
    fn into_rest(self: Box<Self>) -> Packed;
}

/// The content of all members, one after another.
pub(super) struct Members {
    current: Option<Box<dyn Member>>,
    start: Start,
}

impl Members {
    pub(super) fn new(packed: Packed, start: Start) -> io::Result<Self> {
        Ok(Self { current: Some(start(packed)?), start })
    }
}

impl Read for Members {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.current {
            let length = member.read(buffer)?;
            if length > 0 || buffer.is_empty() {
                return Ok(length);
            }
            let mut rest = self.current.take().expect("it was just read").into_rest();
            if skip_zeros(&mut rest)? {
                self.current = Some((self.start)(rest)?);
            }
        }
        Ok(0)
    }
}

/// Returns whether anything else follows.
fn skip_zeros(rest: &mut Packed) -> io::Result<bool> {
    loop {
        let bytes = match rest.fill_buf() {
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => continue,
            other => other?,
        };
        match bytes.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(!bytes.is_empty()),
            zeros => rest.consume(zeros),
        }
    }
}

impl Member for GzDecoder<Packed> {
    fn into_rest(self: Box<Self>) -> Packed {
        self.into_inner()
    }
}

impl Member for BzDecoder<Packed> {
    fn into_rest(self: Box<Self>) -> Packed {
        self.into_inner()
    }
}

impl Member for XzReader<Packed> {
    fn into_rest(self: Box<Self>) -> Packed {
        self.into_inner()
    }
}

impl Member for zstd::Decoder<'static, Packed> {
    fn into_rest(self: Box<Self>) -> Packed {
        self.finish()
    }
}
