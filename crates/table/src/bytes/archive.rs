//! Zip archives: those that hold one table, and those that are workbooks.

use std::io::BufReader;

use zip::{CompressionMethod, ZipArchive};

use super::input::Input;
use super::unpack::{Codec, Member, Meter, Packed};
use crate::error::{quote, quote_some};
use crate::{Error, Notice, Result, limits};

const CODECS: [(CompressionMethod, Codec); 5] = [
    (CompressionMethod::STORE, Codec::Stored),
    (CompressionMethod::DEFLATE, Codec::Deflate),
    (CompressionMethod::BZIP2, Codec::Bzip2),
    (CompressionMethod::ZSTD, Codec::Zstandard),
    (CompressionMethod::XZ, Codec::Xz),
];

pub(crate) struct Archive {
    input: Input,
    files: Vec<File>,
}

struct File {
    name: String,
    method: CompressionMethod,
    is_encrypted: bool,
    stated_size: u64,
    member: Member,
}

impl Archive {
    pub(crate) fn open(input: &Input) -> Result<Self> {
        let mut archive = ZipArchive::new(BufReader::new(input.seeker()?)).map_err(broken)?;
        let mut files = Vec::new();
        for index in 0..archive.len() {
            let file = archive.by_index_raw(index).map_err(broken)?;
            if file.is_dir() {
                continue;
            }
            let start = file.data_start().ok_or_else(|| broken("a member has no data"))?;
            files.push(File {
                name: String::from_utf8_lossy(file.name_raw()).replace('\\', "/"),
                method: file.compression(),
                is_encrypted: file.encrypted(),
                stated_size: file.size(),
                member: Member { start, length: file.compressed_size(), checksum: file.crc32() },
            });
        }
        Ok(Self { input: input.clone(), files })
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.files.iter().any(|file| file.name.eq_ignore_ascii_case(name))
    }

    pub(crate) fn member(&self, name: &str) -> Result<Input> {
        let file = self.files.iter().find(|file| file.name.eq_ignore_ascii_case(name));
        self.packed(file.ok_or_else(|| broken("a member is absent"))?)?.unpack()
    }

    /// Refuses an archive whose members together unpack past the limits.
    pub(crate) fn check_size(&self) -> Result<()> {
        let stated: u128 = self.files.iter().map(|file| u128::from(file.stated_size)).sum();
        if stated >= limits::UNPACKED_BYTES.into() {
            return Err(Error::too_large_unpacked());
        }
        // The sizes that an archive states may be false.
        let mut meter = Meter::default();
        self.files.iter().try_for_each(|file| self.packed(file)?.measure(&mut meter))
    }

    /// The one member that is neither hidden nor documentation.
    pub(crate) fn only_table(&self, notices: &mut Vec<Notice>) -> Result<Input> {
        let shown: Vec<_> = self.files.iter().filter(|file| !is_hidden(&file.name)).collect();
        let tables: Vec<_> =
            shown.iter().filter(|file| shown.len() == 1 || !is_prose(&file.name)).collect();
        let [table] = tables[..] else {
            let names: Vec<_> = shown.iter().map(|file| &file.name).collect();
            return Err(Error::table(match names.len() {
                0 => "the zip archive is empty".into(),
                _ => format!(
                    "the zip archive holds several files, {}; unpack it and give the table itself",
                    quote_some(&names)
                ),
            }));
        };
        if shown.len() > 1 {
            let name = quote(&table.name);
            notices.push(Notice::note(format!(
                "read {name} of the zip archive; to read another file, unpack it"
            )));
        }
        self.packed(table)?.unpack()
    }

    fn packed(&self, file: &File) -> Result<Packed> {
        let codec = CODECS.iter().find(|(method, _)| *method == file.method);
        let problem = match codec {
            _ if file.is_encrypted => "protected by a password",
            None => "packed by a method other than Deflate, bzip2, Zstandard or xz",
            Some(&(_, codec)) => {
                return Ok(Packed { input: self.input.clone(), codec, member: Some(file.member) });
            }
        };
        Err(Error::table(format!("the zip archive is {problem}; unpack it first")))
    }
}

fn base_name(path: &str) -> String {
    path.rsplit('/').next().unwrap_or(path).to_lowercase()
}

fn is_hidden(path: &str) -> bool {
    let name = base_name(path);
    path.starts_with("__MACOSX/")
        || name.starts_with('.')
        || ["thumbs.db", "desktop.ini"].contains(&&*name)
}

fn is_prose(path: &str) -> bool {
    let name = base_name(path);
    ["readme", "license", "licence", "citation"].iter().any(|start| name.starts_with(start))
        || [".md", ".pdf", ".names", ".html", ".docx"].iter().any(|end| name.ends_with(end))
}

fn broken(cause: impl std::fmt::Display) -> Error {
    Error::damaged("zip archive or workbook", cause)
}
