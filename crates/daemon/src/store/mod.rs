//! Checksummed objects in a folder or a bucket.

mod backend;
pub mod envelope;
mod register;

use std::path::PathBuf;
use std::sync::Arc;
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

/// How long one operation may take, with its retries.
const PATIENCE: Duration = Duration::from_secs(20);
/// The object that says which cloud the store belongs to.
const NAMEPLATE: &str = "cloud";

/// One cloud's durable state.
pub struct Store {
    cloud: Cloud,
    objects: Arc<dyn ObjectStore>,
    folder: Option<PathBuf>,
    /// Writers of one register in this process take turns, so that only replicas ever race.
    turns: [tokio::sync::Mutex<()>; 64],
}

impl Store {
    /// Opens the store, or makes it, and checks that it is this cloud's.
    pub async fn open(cloud: Cloud, storage: &Storage) -> Result<Self, Fault> {
        let store = Self {
            cloud,
            objects: backend::open(storage)?,
            folder: storage.local_path(),
            turns: std::array::from_fn(|_| Default::default()),
        };
        if store.get(NAMEPLATE).await?.is_none() {
            let name = cloud.role().name().as_bytes();
            store.create(NAMEPLATE, name).await?;
            if store.create(NAMEPLATE, name).await? {
                store.delete(NAMEPLATE).await?;
                return Err(Fault::invalid(
                    "the storage ignores conditional writes; use one that honours If-None-Match",
                ));
            }
        }
        store.check().await?;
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
        let read = async {
            match self.objects.get(&path.into()).await {
                Err(Error::NotFound { .. }) => Ok(None),
                found => found?.bytes().await.map(Some),
            }
        };
        let Some(object) = self.attempt(read).await? else { return Ok(None) };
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
        self.write(Format::One, path, payload, PutMode::Create).await
    }

    /// Writes an object durably, over any that is there.
    pub async fn put(&self, path: &str, payload: &[u8]) -> Result<(), Fault> {
        self.write(Format::One, path, payload, PutMode::Overwrite).await.map(drop)
    }

    /// Removes an object, if it is there.
    pub async fn delete(&self, path: &str) -> Result<(), Fault> {
        self.attempt(async {
            match self.objects.delete(&path.into()).await {
                Err(Error::NotFound { .. }) => Ok(()),
                other => other,
            }
        })
        .await
    }

    /// The paths of all objects under `folder`, sorted.
    pub async fn list(&self, folder: &str) -> Result<Vec<String>, Fault> {
        let listing = self.objects.list(Some(&folder.into())).map_ok(|meta| meta.location.into());
        let mut paths: Vec<String> = self.attempt(listing.try_collect()).await?;
        paths.sort_unstable();
        Ok(paths)
    }

    /// The names of the folders in `folder`, sorted.
    pub async fn folders(&self, folder: &str) -> Result<Vec<String>, Fault> {
        let listing = self.attempt(self.objects.list_with_delimiter(Some(&folder.into()))).await?;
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
        if let Some(folder) = self.folder.clone() {
            let _ = tokio::task::spawn_blocking(move || backend::sweep(&folder, older_than)).await;
        }
    }

    async fn write(
        &self,
        format: Format,
        path: &str,
        payload: &[u8],
        mode: PutMode,
    ) -> Result<bool, Fault> {
        let object = Bytes::from_owner(Zeroizing::new(envelope::wrap(format, path, payload)));
        self.attempt(async {
            match self.objects.put_opts(&path.into(), object.into(), mode.into()).await {
                Err(Error::AlreadyExists { .. }) => Ok(false),
                other => other.map(|_| true),
            }
        })
        .await
    }

    /// The full error may name hosts and paths, so it goes to the operator's log alone.
    async fn attempt<T>(&self, work: impl Future<Output = Result<T, Error>>) -> Result<T, Fault> {
        let cause = match tokio::time::timeout(PATIENCE, work).await {
            Ok(Ok(value)) => return Ok(value),
            Ok(Err(error)) => {
                tracing::error!(%error, "storage failed");
                if is_full(&error) { "is full" } else { "failed" }
            }
            Err(_) => {
                tracing::error!("storage did not answer in time");
                "did not answer in time"
            }
        };
        let cloud = self.cloud;
        Err(Fault::unavailable(format!("{cloud}'s storage {cause}; its log has the details")))
    }
}

fn is_full(error: &(dyn std::error::Error + 'static)) -> bool {
    use std::io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
    std::iter::successors(Some(error), |error| error.source())
        .filter_map(|error| error.downcast_ref::<std::io::Error>())
        .any(|error| matches!(error.kind(), StorageFull | QuotaExceeded | FileTooLarge))
}
