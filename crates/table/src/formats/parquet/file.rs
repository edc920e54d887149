//! Opens a Parquet file so that several cores can read it, and refuses one past the limits.

use std::fs::File;
use std::io::{BufReader, Seek, SeekFrom};
use std::path::PathBuf;

use bytes::Bytes;
use parquet::file::metadata::ParquetMetaData;
use parquet::file::reader::{ChunkReader, FileReader, Length, SerializedFileReader};

use crate::bytes::Input;
use crate::formats::guard;
use crate::{Error, Result, limits};

const WHAT: &str = "Parquet file";

pub(super) fn open(input: &Input) -> Result<Box<dyn FileReader>> {
    let reader: Box<dyn FileReader> = match input {
        Input::File(path) => {
            let length = path.metadata().map_err(|cause| input.failed(cause))?.len();
            Box::new(guarded(|| {
                SerializedFileReader::new(Reopened { path: path.clone(), length })
            })?)
        }
        Input::Memory(content) => {
            Box::new(guarded(|| SerializedFileReader::new(Bytes::from_owner(content.clone())))?)
        }
        Input::Stream(..) => return open(&input.seekable()?),
    };
    check_size(reader.metadata()).map(|()| reader)
}

pub(super) fn guarded<T>(call: impl FnOnce() -> parquet::errors::Result<T>) -> Result<T> {
    guard::guarded(WHAT, call)
}

pub(super) fn damaged(cause: &str) -> Error {
    Error::damaged(WHAT, cause)
}

fn check_size(metadata: &ParquetMetaData) -> Result<()> {
    let chunks = metadata.row_groups().iter().flat_map(|group| group.columns());
    let unpacked: u128 =
        chunks.map(|chunk| u128::from(chunk.uncompressed_size().unsigned_abs())).sum();
    if unpacked >= limits::UNPACKED_BYTES.into() {
        return Err(Error::too_large_unpacked());
    }
    // A list of one value repeated takes no room in the file, but a row is held whole.
    let has_long_lists = metadata.row_groups().iter().any(|group| {
        let most = group.num_rows().saturating_mul(limits::COLUMNS as i64);
        group.columns().iter().any(|chunk| chunk.num_values() > most)
    });
    if has_long_lists {
        return Err(Error::table("the file's lists are past the limit of 16384 values"));
    }
    let file = metadata.file_metadata();
    if file.num_rows() > limits::ROWS as i64 || file.schema().get_fields().len() > limits::COLUMNS {
        return Err(Error::table("the file is past the limits of 67108864 rows and 16384 columns"));
    }
    Ok(())
}

/// The crate's own reader of a file has one position for all threads.
struct Reopened {
    path: PathBuf,
    length: u64,
}

impl Length for Reopened {
    fn len(&self) -> u64 {
        self.length
    }
}

impl ChunkReader for Reopened {
    type T = BufReader<File>;

    fn get_read(&self, start: u64) -> parquet::errors::Result<Self::T> {
        let mut file = File::open(&self.path)?;
        file.seek(SeekFrom::Start(start))?;
        Ok(BufReader::new(file))
    }

    fn get_bytes(&self, start: u64, length: usize) -> parquet::errors::Result<Bytes> {
        File::open(&self.path)?.get_bytes(start, length)
    }
}
