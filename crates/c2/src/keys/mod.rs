//! The keys of each dataset version, in storage and in memory.

mod at_rest;
mod rotation;

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use ppknn_crypto::Secret;
use ppknn_crypto::paillier::SecretKey;
use ppknn_daemon::{Cache, Daemon, compute, lock};
use ppknn_wire::pb::stored_keys;
use ppknn_wire::{Fault, pb};

use at_rest::AtRest;

const FOLDER: &str = "keys";
const CACHED_KEYS: usize = 64;
const CACHED_SEEDS: usize = 1 << 14;

pub(crate) struct Keys {
    pub(crate) paillier: SecretKey,
    pub(crate) codebook: Secret,
    /// C2 draws it, and shares it only with its own replicas.
    pub(crate) tickets: Secret,
    /// The seeds that have been decrypted, since an append would else repeat all of its shard's.
    seeds: Mutex<HashMap<blake3::Hash, Box<Secret>>>,
}

impl Keys {
    /// Checks an owner's keys, and adds a ticket key.
    pub(crate) async fn fresh(request: &pb::StoreKeyRequest) -> Result<stored_keys::Keys, Fault> {
        let keys = stored_keys::Keys {
            secret_key: request.secret_key.clone(),
            codebook_key: request.codebook_key.clone(),
            ticket_key: Secret::random().expose().to_vec(),
        };
        let bad = Fault::invalid("malformed message: a bad key");
        compute(|| Self::parse(&keys).map(|_| keys).ok_or(bad)).await
    }

    /// What the owner seals the version's seeds under. It is derived, since a released C2 that
    /// rotates its secret would drop a key that it does not know.
    pub(crate) fn for_seeds(&self) -> Secret {
        Secret::derive("ppknn 3 seed key", self.tickets.expose())
    }

    /// What C2's halves of the sealings are stored under, so that they end with the version.
    pub(crate) fn for_sealings(&self) -> Secret {
        Secret::derive("ppknn 3 sealings at rest", self.tickets.expose())
    }

    /// Decrypts the seed of one part of a table from before format 3.
    pub(crate) fn paillier_seed(&self, encrypted: &[u8]) -> Option<Secret> {
        let name = blake3::hash(encrypted);
        if let Some(seed) = lock(&self.seeds).get(&name) {
            return Some(Secret::clone(seed));
        }
        let seed = self.paillier.decrypt_secret(encrypted).ok()?;
        let mut seeds = lock(&self.seeds);
        if seeds.len() == CACHED_SEEDS {
            seeds.clear();
        }
        seeds.insert(name, seed.clone().into());
        Some(seed)
    }

    fn parse(keys: &stored_keys::Keys) -> Option<Self> {
        Some(Self {
            paillier: SecretKey::from_bytes(&keys.secret_key).ok()?,
            codebook: Secret::from_slice(&keys.codebook_key)?,
            tickets: Secret::from_slice(&keys.ticket_key)?,
            seeds: Mutex::default(),
        })
    }
}

/// Holding a key permits nothing: each use first consults the dataset's access record.
pub(crate) struct Vault {
    daemon: Arc<Daemon>,
    at_rest: AtRest,
    cache: Cache<Keys>,
}

impl Vault {
    /// Checks the operator's secret, and encrypts the keys that are not yet under it.
    pub(crate) async fn open(daemon: &Arc<Daemon>) -> Result<Self, Fault> {
        let at_rest = AtRest::load(&daemon.config)?;
        let vault = Self { daemon: daemon.clone(), at_rest, cache: Cache::new(CACHED_KEYS) };
        vault.reseal_all().await?;
        Ok(vault)
    }

    /// Stores a version's keys. A retry is fine, but other keys are refused.
    pub(crate) async fn store(
        &self,
        dataset: &str,
        version: &str,
        keys: &stored_keys::Keys,
    ) -> Result<(), Fault> {
        let (store, path) = (&self.daemon.store, path(dataset, version));
        if store.create(&path, &self.at_rest.wrap(&path, keys)).await? {
            return Ok(());
        }
        let stored = self.at_rest.read(store, &path).await?;
        let digest = |keys: &stored_keys::Keys| {
            blake3::Hasher::new().update(&keys.secret_key).update(&keys.codebook_key).finalize()
        };
        let same = digest(&stored) == digest(keys);
        if same { Ok(()) } else { Err(Fault::invalid("this version has a key already")) }
    }

    pub(crate) async fn get(&self, dataset: &str, version: &str) -> Result<Arc<Keys>, Fault> {
        let load = async {
            let (store, path) = (&self.daemon.store, path(dataset, version));
            let (keys, damaged) = (self.at_rest.read(store, &path).await?, store.damaged(&path));
            compute(move || Keys::parse(&keys).ok_or(damaged)).await
        };
        self.cache.get(&cache_key(dataset, version), 1, load).await
    }

    /// Those whose keys are stored.
    pub(crate) async fn versions(&self, dataset: &str) -> Result<Vec<String>, Fault> {
        let paths = self.daemon.store.list(&format!("{FOLDER}/{dataset}")).await?;
        Ok(paths.iter().filter_map(|path| Some(path.rsplit_once('/')?.1.to_owned())).collect())
    }

    pub(crate) async fn destroy(&self, dataset: &str, version: &str) -> Result<(), Fault> {
        self.daemon.store.delete(&path(dataset, version)).await?;
        self.cache.forget(&cache_key(dataset, version));
        Ok(())
    }

    pub(crate) fn forget_idle(&self) {
        self.cache.forget_idle();
    }
}

/// An owner chooses the version ids that she sends, so the dataset is part of every cache key.
pub(crate) fn cache_key(dataset: &str, version: &str) -> String {
    format!("{version}/{dataset}/")
}

fn path(dataset: &str, version: &str) -> String {
    format!("{FOLDER}/{dataset}/{version}")
}
