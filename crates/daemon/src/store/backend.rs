//! Choosing and configuring the `object_store` back end.

use std::fs::DirBuilder;
use std::os::unix::fs::DirBuilderExt;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use object_store::aws::AmazonS3Builder;
use object_store::azure::MicrosoftAzureBuilder;
use object_store::gcp::GoogleCloudStorageBuilder;
use object_store::local::LocalFileSystem;
use object_store::prefix::PrefixStore;
use object_store::{BackoffConfig, ObjectStore, ObjectStoreScheme, RetryConfig};
use ppknn_wire::Fault;
use ppknn_wire::config::Storage;
use url::Url;

type Failure = Box<dyn std::error::Error>;

pub(super) fn open(storage: &Storage) -> Result<Arc<dyn ObjectStore>, Fault> {
    storage.local_path().map_or_else(|| bucket(storage), |path| folder(&path)).map_err(|why| {
        Fault::invalid(format!(
            "cannot use the storage at {}: {why}; check [storage] in the configuration",
            storage.location
        ))
    })
}

fn folder(path: &Path) -> Result<Arc<dyn ObjectStore>, Failure> {
    DirBuilder::new().recursive(true).mode(0o700).create(path)?;
    let folder = LocalFileSystem::new_with_prefix(path)?;
    Ok(Arc::new(folder.with_fsync(true).with_automatic_cleanup(true)))
}

fn bucket(storage: &Storage) -> Result<Arc<dyn ObjectStore>, Failure> {
    // The HTTP client looks for a provider of the whole process.
    let _ = ppknn_wire::tls_provider().install_default();
    let (scheme, prefix) = ObjectStoreScheme::parse(&Url::parse(&storage.location)?)?;
    let retry = RetryConfig {
        backoff: BackoffConfig { max_backoff: Duration::from_secs(2), ..BackoffConfig::default() },
        max_retries: 6,
        retry_timeout: super::PATIENCE,
    };
    // The three builders have the same methods, but no trait in common.
    macro_rules! build {
        ($builder:ty) => {{
            let mut builder = <$builder>::from_env().with_url(&storage.location).with_retry(retry);
            for (key, value) in &storage.options {
                builder = builder.with_config(key.parse()?, value);
            }
            Arc::new(PrefixStore::new(builder.build()?, prefix))
        }};
    }
    Ok(match scheme {
        ObjectStoreScheme::AmazonS3 => build!(AmazonS3Builder),
        ObjectStoreScheme::GoogleCloudStorage => build!(GoogleCloudStorageBuilder),
        ObjectStoreScheme::MicrosoftAzure => build!(MicrosoftAzureBuilder),
        _ => return Err("it must be a folder, or start with s3://, gs:// or az://".into()),
    })
}

/// Removes the staging files (`name#1`) of writes that a crash cut off, which no listing shows.
pub(super) fn sweep(folder: &Path, older_than: Duration) {
    for entry in walkdir::WalkDir::new(folder).into_iter().flatten() {
        let name = entry.file_name().to_string_lossy();
        let staged = name.rsplit_once('#').is_some_and(|(_, tail)| tail.parse::<u64>().is_ok());
        let age = || entry.metadata().ok()?.modified().ok()?.elapsed().ok();
        if staged && age().is_some_and(|age| age > older_than) {
            let _ = std::fs::remove_file(entry.path());
            // Fails unless the folder is now empty.
            let _ = entry.path().parent().map(std::fs::remove_dir);
        }
    }
}
