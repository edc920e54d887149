//! Where a table comes from, and the means to read it more than once.

use std::fmt;
use std::fs::File;
use std::io::{self, Cursor, Read, Seek};
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;

use zeroize::Zeroizing;

use crate::{Error, Frame, Result, limits};

/// A table or some queries. The format is told from the content, never from a file's name.
#[derive(Clone)]
#[non_exhaustive]
pub enum Source {
    /// A file.
    Path(PathBuf),
    /// All of standard input.
    Stdin,
    /// A file's content.
    Bytes(Arc<[u8]>),
    /// One query: `5.1,3.5` or `age=41,city=Lyon`.
    Row(String),
    /// Typed columns in memory.
    Frame(Arc<Frame>),
}

impl Source {
    /// Reads standard input or a pipe into memory, so that the result can be read again.
    pub fn replayable(self) -> Result<Self> {
        if let Self::Frame(_) = self {
            return Ok(self);
        }
        Ok(match (&self, Input::open(&self)?) {
            (Self::Stdin | Self::Path(_), Input::Memory(bytes)) => {
                Self::Bytes(bytes.as_ref().into())
            }
            _ => self,
        })
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Path(path) => f.debug_tuple("Path").field(path).finish(),
            Self::Stdin => f.write_str("Stdin"),
            Self::Bytes(_) => f.write_str("Bytes(..)"),
            Self::Row(_) => f.write_str("Row(..)"),
            Self::Frame(_) => f.write_str("Frame(..)"),
        }
    }
}

/// A regular file is read in place, pass after pass; a stream has to be kept.
#[derive(Clone)]
pub(crate) enum Input {
    File(PathBuf),
    Memory(Shared),
    /// So many bytes, which are unpacked anew for each pass.
    Stream(u64, Rc<dyn Fn() -> Result<Box<dyn Read>>>),
}

#[derive(Clone)]
pub(crate) struct Shared(Arc<dyn AsRef<[u8]> + Send + Sync>);

impl AsRef<[u8]> for Shared {
    fn as_ref(&self) -> &[u8] {
        (*self.0).as_ref()
    }
}

pub(crate) trait Reader: Read + Seek {}

impl<T: Read + Seek> Reader for T {}

impl Input {
    pub(crate) fn open(source: &Source) -> Result<Self> {
        match source {
            Source::Path(path) => {
                let input = Self::File(path.clone());
                let file = File::open(path).map_err(|cause| input.failed(cause))?;
                if file.metadata().is_ok_and(|metadata| metadata.is_file()) {
                    return Ok(input);
                }
                Self::keep(file).map_err(|cause| input.failed(cause))
            }
            Source::Stdin => Self::keep(io::stdin().lock())
                .map_err(|cause| Error::Io { input: "standard input".into(), cause }),
            Source::Bytes(bytes) => Ok(Self::Memory(Shared(Arc::new(bytes.clone())))),
            Source::Row(row) => Ok(Self::Memory(Shared(Arc::new(Zeroizing::new(row.clone()))))),
            Source::Frame(_) => Err(Error::usage("a frame has no bytes to read")),
        }
    }

    pub(super) fn stream(size: u64, open: impl Fn() -> Result<Box<dyn Read>> + 'static) -> Self {
        Self::Stream(size, Rc::new(open))
    }

    pub(crate) fn reader(&self) -> Result<Box<dyn Read>> {
        match self {
            Self::Stream(_, open) => open(),
            _ => Ok(self.seeker()?),
        }
    }

    pub(crate) fn seeker(&self) -> Result<Box<dyn Reader>> {
        Ok(match self {
            Self::File(path) => Box::new(File::open(path).map_err(|cause| self.failed(cause))?),
            Self::Memory(bytes) => Box::new(Cursor::new(bytes.clone())),
            Self::Stream(..) => self.seekable()?.seeker()?,
        })
    }

    /// The same content, held in memory if it has to be for a reader that seeks.
    pub(crate) fn seekable(&self) -> Result<Self> {
        let &Self::Stream(size, _) = self else { return Ok(self.clone()) };
        let mut bytes = Zeroizing::new(Vec::new());
        bytes.try_reserve_exact(size as usize).map_err(|_| {
            Error::table("the file unpacks to more than memory holds; unpack it to disk")
        })?;
        self.reader()?.take(size).read_to_end(&mut bytes).map_err(|cause| self.failed(cause))?;
        Ok(Self::Memory(Shared(Arc::new(bytes))))
    }

    /// The first bytes, which tell the format.
    pub(crate) fn start(&self) -> Result<Zeroizing<Vec<u8>>> {
        let mut start = Zeroizing::new(Vec::with_capacity(1024));
        self.reader()?.take(512).read_to_end(&mut start).map_err(|cause| self.failed(cause))?;
        Ok(start)
    }

    pub(crate) fn failed(&self, cause: io::Error) -> Error {
        let input = match self {
            Self::File(path) => path.display().to_string(),
            Self::Memory(_) | Self::Stream(..) => "the input".into(),
        };
        Error::Io { input, cause }
    }

    fn keep(stream: impl Read) -> io::Result<Self> {
        let mut bytes = Zeroizing::new(Vec::new());
        if stream.take(limits::UNPACKED_BYTES).read_to_end(&mut bytes)? as u64
            == limits::UNPACKED_BYTES
        {
            return Err(io::Error::other("a stream must be under 4 GiB; save it to a file"));
        }
        Ok(Self::Memory(Shared(Arc::new(bytes))))
    }
}
