//! Checksummed objects in a folder or a bucket.

mod attempts;
mod bucket;
pub mod envelope;
mod folder;
mod register;
mod survey;

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use bytes::Bytes;
use futures_util::TryStreamExt;
use object_store::path::Path;
use object_store::{Error, ObjectStore, ObjectStoreExt, PutMode};
use ppknn_protocol::Format;
use ppknn_wire::config::Storage;
use ppknn_wire::{Cloud, Fault};
use zeroize::Zeroizing;

use envelope::Unreadable;
pub use register::Register;
pub use survey::Survey;

/// The object that says which cloud the store belongs to.
const NAMEPLATE: &str = "cloud";

type Failure = Box<dyn std::error::Error>;

/// One cloud's durable state.
pub struct Store {
    cloud: Cloud,
    objects: Arc<dyn ObjectStore>,
    folder: Option<PathBuf>,
    /// Writers of one register in this process take turns, so that only replicas ever race.
    turns: [tokio::sync::Mutex<()>; 64],
    /// A revision of each register that was read lately.
    bookmarks: Mutex<HashMap<String, register::Bookmark>>,
}

impl Store {
    /// Opens the store, or makes it, and checks that it is this cloud's.
    pub async fn open(cloud: Cloud, storage: &Storage) -> Result<Self, Fault> {
        let folder = storage.local_path();
        let objects = folder.as_deref().map_or_else(|| bucket::open(storage), folder::open);
        let objects = objects.map_err(|why| {
            Fault::invalid(format!(
                "cannot use the storage at {}: {why}; check [storage] in the configuration",
                storage.location
            ))
        })?;
        let turns = std::array::from_fn(|_| Default::default());
        let store = Self { cloud, objects, folder, turns, bookmarks: Mutex::default() };
        let (name, is_new) =
            (cloud.role().name().as_bytes(), store.get(NAMEPLATE).await?.is_none());
        if is_new {
            store.create(NAMEPLATE, name).await?;
        }
        store.check().await?;
        // At every start, since a bucket may have been restored onto another server.
        if (is_new || store.folder.is_none()) && store.create(NAMEPLATE, name).await? {
            return Err(Fault::invalid(
                "the storage ignores conditional writes; use one that honours If-None-Match",
            ));
        }
        Ok(store)
    }

    /// Checks that the store answers, and is this cloud's.
    pub async fn check(&self) -> Result<(), Fault> {
        if self.require(NAMEPLATE).await? == self.cloud.role().name() {
            return Ok(());
        }
        Err(Fault::invalid(
            "the storage belongs to the other cloud; give each its own location under [storage]",
        ))
    }

    /// Reads an object, if it is there.
    pub async fn get(&self, path: &str) -> Result<Option<Bytes>, Fault> {
        self.get_large(path, 0).await
    }

    /// The same, with time for about so many bytes.
    pub(crate) async fn get_large(&self, path: &str, bytes: usize) -> Result<Option<Bytes>, Fault> {
        let read = || async {
            match self.objects.get(&path.into()).await {
                Err(Error::NotFound { .. }) => Ok(None),
                found => found?.bytes().await.map(Some),
            }
        };
        let Some(object) = self.attempt_moving(bytes, read).await? else { return Ok(None) };
        // The payload may be a key, so the last holder wipes it.
        let object = Bytes::from_owner(Zeroizing::new(Vec::from(object)));
        envelope::unwrap(path, &object).map(Some).map_err(|why| match why {
            Unreadable::Damaged => self.damaged(path),
            Unreadable::Format(format) => Fault::internal(format!(
                "{}'s object {path} has format {format}, from a later release; upgrade the daemon",
                self.cloud
            )),
        })
    }

    /// Reads an object that must be there.
    pub async fn require(&self, path: &str) -> Result<Bytes, Fault> {
        self.get(path).await?.ok_or_else(|| self.damaged(path))
    }

    /// Writes an object durably, unless one is there. Returns whether it wrote.
    pub async fn create(&self, path: &str, payload: &[u8]) -> Result<bool, Fault> {
        self.write(
            (payload.len(), || envelope::wrap(Format::One, path, payload)),
            path,
            PutMode::Create,
        )
        .await
    }

    /// Writes an object durably, over any that is there.
    pub async fn put(&self, path: &str, payload: &[u8]) -> Result<(), Fault> {
        self.write(
            (payload.len(), || envelope::wrap(Format::One, path, payload)),
            path,
            PutMode::Overwrite,
        )
        .await
        .map(drop)
    }

    /// Removes an object durably, if it is there.
    pub async fn delete(&self, path: &str) -> Result<(), Fault> {
        // Under another spelling it would be another dataset's, and perhaps another owner's.
        if let Some((folder, _)) = path.rsplit_once('/')
            && self.is_alias(folder).await
            && self.get(path).await.is_err()
        {
            return Ok(());
        }
        self.discard(path).await?;
        self.sync_removal(path).await
    }

    /// Removes all objects under `folder` durably.
    pub async fn delete_all(&self, folder: &str) -> Result<(), Fault> {
        for path in self.list(folder).await? {
            self.discard(&path).await?;
        }
        self.sync_removal(&format!("{folder}/*")).await
    }

    /// The paths of all objects under `folder`, sorted.
    pub async fn list(&self, folder: &str) -> Result<Vec<String>, Fault> {
        let list = || self.objects.list(Some(&folder.into())).map_ok(|meta| meta.location.into());
        let mut paths: Vec<String> = self.attempt(|| list().try_collect()).await?;
        paths.sort_unstable();
        Ok(paths)
    }

    /// The names of the folders in `folder`, sorted.
    pub async fn folders(&self, folder: &str) -> Result<Vec<String>, Fault> {
        let folder = folder.into();
        let listing = self.attempt(|| self.objects.list_with_delimiter(Some(&folder))).await?;
        let folders = listing.common_prefixes.iter().filter_map(Path::filename);
        let mut names: Vec<String> = folders.map(str::to_owned).collect();
        names.sort_unstable();
        Ok(names)
    }

    /// The fault of an object that is missing or makes no sense.
    pub fn damaged(&self, path: &str) -> Fault {
        Fault::corrupt(format!(
            "{}'s stored object {path} is corrupt or missing; restore it from a backup",
            self.cloud
        ))
    }

    /// Removes what crashed writes left in a local folder.
    pub(crate) async fn sweep(&self, older_than: Duration) {
        self.in_folder("", move |root| folder::sweep(&root, older_than)).await;
    }

    /// Whether this is only another spelling of a folder that is there.
    async fn is_alias(&self, folder: &str) -> bool {
        self.in_folder(folder, |path| folder::is_alias(&path)).await == Some(true)
    }

    /// `object` is called for each attempt.
    async fn write(
        &self,
        (bytes, object): (usize, impl Fn() -> Vec<u8>),
        path: &str,
        mode: PutMode,
    ) -> Result<bool, Fault> {
        let path = path.into();
        self.attempt_moving(bytes, || async {
            let object = Bytes::from_owner(Zeroizing::new(object()));
            match self.objects.put_opts(&path, object.into(), mode.clone().into()).await {
                Ok(_) => Ok(true),
                // A bucket says the same to a write that only met another, which may yet fail.
                Err(conflict @ Error::AlreadyExists { .. }) if mode == PutMode::Create => {
                    let is_there = self.folder.is_some() || self.objects.head(&path).await.is_ok();
                    if is_there { Ok(false) } else { Err(conflict) }
                }
                Err(error) => Err(error),
            }
        })
        .await
    }

    /// Removes an object that a power cut may bring back.
    async fn discard(&self, path: &str) -> Result<(), Fault> {
        self.attempt(|| async {
            match self.objects.delete(&path.into()).await {
                Err(Error::NotFound { .. }) => Ok(()),
                other => other,
            }
        })
        .await
    }

    async fn sync_removal(&self, path: &str) -> Result<(), Fault> {
        self.attempt(|| async {
            let synced = self.in_folder(path, |path| folder::sync_removal(&path)).await;
            synced
                .unwrap_or(Ok(()))
                .map_err(|why| Error::Generic { store: "folder", source: why.into() })
        })
        .await
    }

    /// Runs `work` on the file of `path`, if the store is a local folder.
    async fn in_folder<T: Send + 'static>(
        &self,
        path: &str,
        work: impl FnOnce(PathBuf) -> T + Send + 'static,
    ) -> Option<T> {
        let path = self.folder.as_ref()?.join(path);
        tokio::task::spawn_blocking(|| work(path)).await.ok()
    }
}
