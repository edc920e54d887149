//! Writing credentials: whole or not at all, and never over a private key.

use std::fmt::Display;
use std::fs::DirBuilder;
use std::io::Write;
use std::path::Path;

use ppknn_wire::Fault;
use tempfile::NamedTempFile;
use zeroize::Zeroizing;

pub(crate) const CONFIG: &str = "config.toml";
pub(crate) const CERT: &str = "cert.pem";
pub(crate) const KEY: &str = "key.pem";
pub(crate) const CA: &str = "ca.pem";
pub(crate) const CRL: &str = "crl.pem";
pub(crate) const REQUEST: &str = "request.pem";

/// Makes a folder and its parents, unless they exist.
pub fn make_folder(path: &Path) -> Result<(), Fault> {
    DirBuilder::new().recursive(true).create(path).map_err(|why| failed("create", path, why))
}

/// Reads a file that may hold a key.
pub(crate) fn read(path: &Path) -> Result<Zeroizing<String>, Fault> {
    std::fs::read_to_string(path).map(Zeroizing::new).map_err(|why| failed("read", path, why))
}

/// Writes a new file that only its owner can read.
pub(crate) fn write_secret(path: &Path, text: &str) -> Result<(), Fault> {
    let draft = draft(path, text, 0o600).map_err(|why| failed("write", path, why))?;
    draft.persist_noclobber(path).map(drop).map_err(|why| failed("write", path, why.error))
}

/// Writes or replaces a file in one step, since a running daemon may read it at any moment.
pub fn write_public(path: &Path, text: &str) -> Result<(), Fault> {
    let draft = draft(path, text, 0o644).map_err(|why| failed("write", path, why))?;
    draft.persist(path).map(drop).map_err(|why| failed("write", path, why.error))
}

/// The fault of a file that cannot be read, written or used.
pub fn failed(verb: &str, path: &Path, why: impl Display) -> Fault {
    Fault::invalid(format!("cannot {verb} {}: {why}", path.display()))
}

#[cfg_attr(not(unix), expect(unused_variables))]
fn draft(path: &Path, text: &str, mode: u32) -> std::io::Result<NamedTempFile> {
    let mut file = NamedTempFile::new_in(path.parent().unwrap_or(Path::new(".")))?;
    #[cfg(unix)]
    file.as_file().set_permissions(std::os::unix::fs::PermissionsExt::from_mode(mode))?;
    file.write_all(text.as_bytes())?;
    file.as_file().sync_all()?;
    Ok(file)
}
