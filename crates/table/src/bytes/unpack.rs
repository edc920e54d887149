//! Compressed files. Each is unpacked once to nowhere, so that a bomb is refused before it takes
//! any memory.

use std::cell::Cell;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::rc::Rc;

use zeroize::Zeroizing;

use super::input::Input;
use super::members::Members;
use crate::{Error, Result, limits};

/// Past so many MiB, a file may not unpack to more than so many times what was read of it.
const RATIOS: [(u64, u64); 2] = [(64, 250), (512, 100)];
/// Up to this size the content is held; a larger one is unpacked again for each pass.
const HELD_BYTES: u64 = 1 << 26;
/// Twice what `xz -9` needs.
const XZ_KIB: u32 = 1 << 17;

#[derive(Clone, Copy)]
pub(crate) enum Codec {
    Stored,
    Deflate,
    Gzip,
    Zstandard,
    Xz,
    Bzip2,
}

impl Codec {
    pub(crate) fn of(start: &[u8]) -> Option<Self> {
        match start {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
                Some(Self::Zstandard)
            }
            [0xfd, b'7', b'z', b'X', b'Z', ..] => Some(Self::Xz),
            [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', ..] | [b'B', b'Z', b'h', _, 0x17, ..] => {
                Some(Self::Bzip2)
            }
            _ => None,
        }
    }

    fn decoder(self, packed: impl Read + 'static) -> io::Result<Box<dyn Read>> {
        let packed = Box::new(BufReader::with_capacity(1 << 15, packed));
        Ok(Box::new(match self {
            Self::Stored => return Ok(packed),
            Self::Deflate => return Ok(Box::new(flate2::bufread::DeflateDecoder::new(packed))),
            Self::Gzip => {
                Members::new(packed, |rest| Ok(Box::new(flate2::bufread::GzDecoder::new(rest))))
            }
            Self::Zstandard => Members::new(packed, |rest| {
                Ok(Box::new(zstd::Decoder::with_buffer(rest)?.single_frame()))
            }),
            Self::Xz => Members::new(packed, |rest| {
                Ok(Box::new(lzma_rust2::XzReader::new_mem_limit(rest, false, XZ_KIB)))
            }),
            Self::Bzip2 => {
                Members::new(packed, |rest| Ok(Box::new(bzip2::bufread::BzDecoder::new(rest))))
            }
        }?))
    }
}

pub(crate) fn unpack(input: &Input, codec: Codec) -> Result<Input> {
    Packed { input: input.clone(), codec, member: None }.unpack()
}

/// A compressed file, or a member of an archive.
pub(super) struct Packed {
    pub(super) input: Input,
    pub(super) codec: Codec,
    pub(super) member: Option<Member>,
}

#[derive(Clone, Copy)]
pub(super) struct Member {
    pub(super) start: u64,
    pub(super) length: u64,
    pub(super) checksum: u32,
}

/// The bytes that went into decoders, and those that came out.
#[derive(Default)]
pub(super) struct Meter {
    packed: Rc<Cell<u64>>,
    unpacked: u64,
}

impl Meter {
    fn add(&mut self, unpacked: usize) -> Result<()> {
        self.unpacked += unpacked as u64;
        if self.unpacked >= limits::UNPACKED_BYTES {
            return Err(Error::too_large_unpacked());
        }
        let is_past =
            |(mib, ratio): &(u64, u64)| self.unpacked > (mib << 20).max(ratio * self.packed.get());
        RATIOS.into_iter().find(is_past).map_or(Ok(()), |(mib, ratio)| {
            Err(Error::table(format!(
                "the file unpacks to over {mib} MiB and over {ratio} times its size, past the limit \
                 for compressed files; if it is a table, unpack it, or save it as plain CSV"
            )))
        })
    }
}

impl Packed {
    pub(super) fn unpack(self) -> Result<Input> {
        let mut meter = Meter::default();
        self.measure(&mut meter)?;
        let input = Input::stream(meter.unpacked, move || self.reader(Rc::default()));
        if meter.unpacked <= HELD_BYTES { input.seekable() } else { Ok(input) }
    }

    pub(super) fn measure(&self, meter: &mut Meter) -> Result<()> {
        let mut reader = self.reader(meter.packed.clone())?;
        let (mut chunk, mut checksum) = (Zeroizing::new(vec![0; 1 << 14]), flate2::Crc::new());
        loop {
            let length = match reader.read(&mut chunk) {
                Ok(0) => break,
                Ok(length) => length,
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => continue,
                Err(cause) => return Err(damaged(cause)),
            };
            if self.member.is_some() {
                checksum.update(&chunk[..length]);
            }
            meter.add(length)?;
        }
        match self.member {
            Some(member) if member.checksum != checksum.sum() => {
                Err(damaged("its checksum is wrong"))
            }
            _ => Ok(()),
        }
    }

    fn reader(&self, count: Rc<Cell<u64>>) -> Result<Box<dyn Read>> {
        let inner = match self.member {
            None => self.input.reader()?,
            Some(Member { start, length, .. }) => {
                let mut reader = self.input.seeker()?;
                reader.seek(SeekFrom::Start(start)).map_err(damaged)?;
                Box::new(reader.take(length))
            }
        };
        self.codec.decoder(Counted { inner, count }).map_err(damaged)
    }
}

struct Counted {
    inner: Box<dyn Read>,
    count: Rc<Cell<u64>>,
}

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.inner.read(buffer)?;
        self.count.set(self.count.get() + length as u64);
        Ok(length)
    }
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::damaged("compressed file", cause)
}
