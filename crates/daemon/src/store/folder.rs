//! A store in a local folder: what `object_store` leaves undone there.

use std::fs::{self, DirBuilder, File};
use std::io;
use std::os::unix::fs::DirBuilderExt;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use object_store::ObjectStore;
use object_store::local::LocalFileSystem;

pub(super) fn open(root: &Path) -> Result<Arc<dyn ObjectStore>, super::Failure> {
    let root = std::path::absolute(root)?;
    let missing = root.ancestors().take_while(|folder| !folder.exists()).count();
    DirBuilder::new().recursive(true).mode(0o700).create(&root)?;
    root.ancestors().skip(1).take(missing).try_for_each(|parent| File::open(parent)?.sync_all())?;
    let folder = LocalFileSystem::new_with_prefix(root)?;
    Ok(Arc::new(folder.with_fsync(true).with_automatic_cleanup(true)))
}

/// Makes the removal of `path` durable. The folders above it went too, if it left them empty.
pub(super) fn sync_removal(path: &Path) -> io::Result<()> {
    for folder in path.ancestors().skip(1) {
        match File::open(folder) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            opened => return opened?.sync_all(),
        }
    }
    File::open(".")?.sync_all()
}

/// Whether the file system takes this folder's name for another's, as by ignoring case.
pub(super) fn is_alias(folder: &Path) -> bool {
    let fold = |name: &std::ffi::OsStr| name.to_string_lossy().trim_end_matches('.').to_lowercase();
    let (Some(parent), Some(name), true) = (folder.parent(), folder.file_name(), folder.exists())
    else {
        return false;
    };
    let entries = fs::read_dir(parent).into_iter().flatten().flatten();
    let folders = entries.filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_dir()));
    let alike: Vec<_> =
        folders.map(|entry| entry.file_name()).filter(|other| fold(other) == fold(name)).collect();
    !alike.is_empty() && !alike.iter().any(|other| other == name)
}

/// Removes the staging files (`name#1`) of writes that a crash cut off, which no listing shows.
pub(super) fn sweep(root: &Path, older_than: Duration) {
    for entry in walkdir::WalkDir::new(root).into_iter().flatten() {
        let name = entry.file_name().to_string_lossy();
        let staged = name.rsplit_once('#').is_some_and(|(_, tail)| tail.parse::<u64>().is_ok());
        let age = || entry.metadata().ok()?.modified().ok()?.elapsed().ok();
        if staged && age().is_some_and(|age| age > older_than) {
            let _ = fs::remove_file(entry.path());
            // Fails unless the folder is now empty.
            let _ = entry.path().parent().map(fs::remove_dir);
        }
    }
}

pub(super) fn is_full(error: &(dyn std::error::Error + 'static)) -> bool {
    use io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
    std::iter::successors(Some(error), |error| error.source())
        .filter_map(|error| error.downcast_ref::<io::Error>())
        .any(|error| matches!(error.kind(), StorageFull | QuotaExceeded | FileTooLarge))
}
