//! Encrypting stored keys under the operator's secret, if there is one.

use ppknn_crypto::{Secret, seal};
use ppknn_daemon::store::Store;
use ppknn_wire::config::KeySecret;
use ppknn_wire::pb::{StoredKeys, stored_keys};
use ppknn_wire::{Fault, FaultKind};
use prost::Message;
use zeroize::Zeroizing;

/// The secret is not stretched, so it must not be a password.
const MIN_SECRET_LEN: usize = 32;

pub(super) struct AtRest(Option<Secret>);

impl AtRest {
    pub(super) fn load(source: Option<&KeySecret>) -> Result<Self, Fault> {
        let (place, material) = match source {
            None => return Ok(Self(None)),
            Some(KeySecret::File(path)) => {
                (path.display().to_string(), std::fs::read(path).map_err(|why| why.to_string()))
            }
            Some(KeySecret::Env(name)) => {
                let value = std::env::var_os(name).map(|value| value.into_encoded_bytes());
                (format!("the variable {name}"), value.ok_or("it is not set".to_owned()))
            }
        };
        let unfit = |why: &str| {
            Fault::invalid(format!(
                "cannot use the key secret in {place}: {why}; put at least {MIN_SECRET_LEN} random \
                 characters there, as from `openssl rand -hex 32`"
            ))
        };
        let material = Zeroizing::new(material.map_err(|why| unfit(&why))?);
        let material = material.trim_ascii();
        if material.len() < MIN_SECRET_LEN {
            return Err(unfit("it is too short"));
        }
        Ok(Self(Some(Secret::derive("ppknn 2026 keys at rest", material))))
    }

    /// Refuses a wrong or missing secret before any key is sealed under it, then seals the rest.
    pub(super) async fn adopt(&self, store: &Store, folder: &str) -> Result<(), Fault> {
        let mut unsealed = Vec::new();
        for path in store.list(folder).await? {
            match stored(store, &path).await {
                Ok(stored) if stored.sealed => drop(self.unwrap(store, &path, &stored)?),
                Ok(_) => unsealed.push(path),
                // One damaged key must not take the other datasets down.
                Err(fault) if fault.kind == FaultKind::Corrupt => tracing::error!("{fault}"),
                Err(fault) => return Err(fault),
            }
        }
        for path in unsealed.iter().filter(|_| self.0.is_some()) {
            store.put(path, &self.wrap(path, &self.read(store, path).await?)).await?;
            tracing::info!(path, "encrypted a stored key");
        }
        Ok(())
    }

    pub(super) fn wrap(&self, path: &str, keys: &stored_keys::Keys) -> Zeroizing<Vec<u8>> {
        let mut stored = StoredKeys { sealed: self.0.is_some(), keys: keys.encode_to_vec() };
        if let Some(secret) = &self.0 {
            let plain = Zeroizing::new(std::mem::take(&mut stored.keys));
            stored.keys = seal::seal(secret, path.as_bytes(), &plain);
        }
        Zeroizing::new(stored.encode_to_vec())
    }

    pub(super) async fn read(&self, store: &Store, path: &str) -> Result<stored_keys::Keys, Fault> {
        self.unwrap(store, path, &stored(store, path).await?)
    }

    fn unwrap(
        &self,
        store: &Store,
        path: &str,
        stored: &StoredKeys,
    ) -> Result<stored_keys::Keys, Fault> {
        let decode = |bytes: &[u8]| Message::decode(bytes).map_err(|_| store.damaged(path));
        if !stored.sealed {
            return decode(&stored.keys);
        }
        let opened = self.0.as_ref().and_then(|key| seal::open(key, path.as_bytes(), &stored.keys));
        decode(&opened.ok_or_else(|| {
            Fault::invalid(
                "C2's stored keys are encrypted under a secret that it does not have; set \
                 [key_secret] in its configuration to the one that they were stored with",
            )
        })?)
    }
}

async fn stored(store: &Store, path: &str) -> Result<StoredKeys, Fault> {
    StoredKeys::decode(store.require(path).await?).map_err(|_| store.damaged(path))
}
