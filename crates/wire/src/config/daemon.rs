//! The configuration of `c1-server` and `c2-server`.

use std::collections::BTreeMap;
use std::fmt;
use std::num::NonZeroU32;
use std::path::{Path, PathBuf};
use std::time::Duration;

use ppknn_protocol::shares::Reach;
use serde::{Deserialize, Deserializer};

use super::{Address, TlsFiles};
use crate::{Cloud, Fault};

/// A daemon's configuration.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DaemonConfig {
    /// Where to serve gRPC.
    pub listen: Address,
    /// C2's address. For C1 alone.
    pub c2: Option<Address>,
    /// A name whose addresses are the replicas that share a large table's work. For C1 alone.
    pub replicas: Option<Address>,
    /// The class of link to plan for, in place of the measured one. For C1 alone.
    #[serde(default, deserialize_with = "reach")]
    pub link: Option<Reach>,
    /// Where to serve Prometheus metrics.
    pub metrics: Option<Address>,
    /// Whether to leave the vector kernels unused.
    #[serde(default)]
    pub portable: bool,
    /// What encrypts the stored keys. For C2 alone.
    pub key_secret: Option<KeySecret>,
    /// The secret that other replicas may have moved to already. It only decrypts.
    pub next_key_secret: Option<KeySecret>,
    /// The secret before this one. Keys under it are encrypted again.
    pub previous_key_secret: Option<KeySecret>,
    /// The credentials.
    #[serde(default)]
    pub tls: TlsFiles,
    /// Where the state lives.
    #[serde(default)]
    pub storage: Storage,
    /// Bounds on load, size and time.
    #[serde(default)]
    pub limits: Limits,
    /// The log.
    #[serde(default)]
    pub log: Log,
}

fn reach<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Reach>, D::Error> {
    let name = String::deserialize(from)?;
    let reach = Reach::ALL.into_iter().find(|reach| reach.name() == name);
    reach
        .map(Some)
        .ok_or_else(|| serde::de::Error::custom("a link is \"near\", \"regional\" or \"distant\""))
}

impl DaemonConfig {
    /// Reads a file for `cloud`; the paths in it are relative to its folder.
    pub fn load(path: &Path, cloud: Cloud) -> Result<Self, Fault> {
        let (mut config, folder): (Self, _) = super::read(path)?;
        let Self { key_secret, next_key_secret, previous_key_secret, .. } = &config;
        let secret =
            [key_secret, next_key_secret, previous_key_secret].into_iter().flatten().next();
        let mistake = match (cloud, &config.c2, secret) {
            (Cloud::C1, None, _) => Some("C1 needs C2's address; add c2 = \"HOST:PORT\""),
            (Cloud::C1, _, Some(_)) => Some("[key_secret] belongs in C2's configuration alone"),
            (Cloud::C2, Some(_), _) => Some("the setting c2 belongs in C1's configuration alone"),
            (Cloud::C2, ..) if config.replicas.is_some() => {
                Some("the setting replicas belongs in C1's configuration alone")
            }
            (Cloud::C2, ..) if config.link.is_some() => {
                Some("the setting link belongs in C1's configuration alone")
            }
            _ if previous_key_secret.is_some() && key_secret.is_none() => {
                Some("[previous_key_secret] needs a [key_secret] to move the keys to")
            }
            _ => None,
        };
        if let Some(mistake) = mistake {
            return Err(Fault::invalid(format!("{}: {mistake}", path.display())));
        }
        config.tls.resolve(folder);
        config.storage.folder = folder.to_owned();
        let Self { key_secret, next_key_secret, previous_key_secret, .. } = &mut config;
        for secret in [key_secret, next_key_secret, previous_key_secret] {
            if let Some(KeySecret::File(file)) = secret {
                *file = folder.join(&file);
            }
        }
        Ok(config)
    }
}

/// Where C2 finds the secret that encrypts its keys at rest.
#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum KeySecret {
    /// In this file.
    File(PathBuf),
    /// In this environment variable.
    Env(String),
}

/// Where a daemon keeps its state.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Storage {
    /// A folder, or a URL such as `s3://bucket/prefix`.
    pub location: String,
    /// Settings for `object_store`, over those in the environment.
    pub options: BTreeMap<String, String>,
    #[serde(skip)]
    folder: PathBuf,
}

impl Storage {
    /// Storage in a local folder.
    pub fn in_folder(folder: &Path) -> Self {
        Self { folder: folder.to_owned(), ..Self::default() }
    }

    /// The local folder, unless the location is a URL.
    pub fn local_path(&self) -> Option<PathBuf> {
        (!self.location.contains("://")).then(|| self.folder.join(&self.location))
    }
}

impl Default for Storage {
    fn default() -> Self {
        Self { location: "data".into(), options: BTreeMap::new(), folder: PathBuf::new() }
    }
}

impl fmt::Debug for Storage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // The options may hold credentials.
        f.debug_struct("Storage").field("location", &self.location).finish_non_exhaustive()
    }
}

/// Bounds on load, size and time.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Limits {
    /// Batches that compute at once.
    pub running_queries: NonZeroU32,
    /// Batches that wait for their turn.
    pub waiting_queries: u32,
    /// Memory for the running batches and their tables.
    pub query_memory_mib: NonZeroU32,
    /// Memory for tables kept between queries.
    pub cache_mib: u32,
    /// The rows of a shard, instead of those that C1 would choose; 0 for those.
    pub shard_rows: u32,
    /// Randomness made ahead, for each key that the `paillier` protocol has used.
    pub pool_mib: u32,
    /// The largest dataset, as stored.
    pub dataset_mib: NonZeroU32,
    /// Open connections.
    pub connections: NonZeroU32,
    /// How long a peer may keep a stream waiting while no data moves.
    pub stall_secs: Seconds,
    /// How long one batch may take.
    pub query_secs: Seconds,
    /// How long one upload may take.
    pub upload_secs: Seconds,
    /// How long a ticket is good for.
    pub ticket_secs: Seconds,
    /// How often leftovers are collected.
    pub collect_secs: Seconds,
    /// How long running work may go on after SIGTERM.
    pub shutdown_secs: Seconds,
}

impl Default for Limits {
    fn default() -> Self {
        let positive = |value| NonZeroU32::new(value).unwrap_or(NonZeroU32::MIN);
        let cores = std::thread::available_parallelism().map_or(1, |cores| cores.get() as u32);
        Self {
            running_queries: positive(cores.max(4)),
            waiting_queries: 64,
            query_memory_mib: positive(2048),
            cache_mib: 512,
            shard_rows: 0,
            pool_mib: 64,
            dataset_mib: positive(4096),
            connections: positive(512),
            stall_secs: Seconds(positive(60)),
            query_secs: Seconds(positive(86_400)),
            upload_secs: Seconds(positive(3600)),
            ticket_secs: Seconds(positive(300)),
            collect_secs: Seconds(positive(60)),
            shutdown_secs: Seconds(positive(20)),
        }
    }
}

/// A positive number of seconds.
#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Seconds(NonZeroU32);

impl Seconds {
    /// As a duration.
    pub fn get(self) -> Duration {
        Duration::from_secs(self.0.get().into())
    }
}

/// What a daemon writes to standard error.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Log {
    /// Text or JSON.
    pub format: LogFormat,
    /// A `tracing` filter; `RUST_LOG` overrides it.
    pub level: Option<String>,
}

/// The form of a log line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum LogFormat {
    /// For people.
    #[default]
    Text,
    /// One object a line.
    Json,
}
