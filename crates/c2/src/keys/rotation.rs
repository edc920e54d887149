//! Moving stored keys under the operator's current secret, while other replicas serve.

use ppknn_wire::{Fault, FaultKind};

use super::{FOLDER, Vault};
use crate::access;

impl Vault {
    /// Refuses a wrong or missing secret before any key is sealed under it, then seals the rest.
    pub(super) async fn reseal_all(&self) -> Result<(), Fault> {
        let is_rotating = self.daemon.config.previous_key_secret.is_some();
        let (store, mut readable, mut left) = (&self.daemon.store, Vec::new(), 0);
        for path in store.list(FOLDER).await? {
            match self.at_rest.get(store, &path).await {
                Ok(opened) => readable.extend(opened.map(|keys| (path, keys.is_outdated))),
                // One damaged key must not take the other datasets down.
                Err(fault) if fault.kind == FaultKind::Corrupt => {
                    tracing::error!("{fault}");
                    left += 1;
                }
                Err(fault) => return Err(fault),
            }
        }
        for (path, is_outdated) in &readable {
            let written = if *is_outdated { self.reseal(path).await } else { Ok(()) };
            // That write, or one that a crash cut short, may have brought back a destroyed key.
            if (*is_outdated || is_rotating) && self.is_destroyed(path).await? {
                store.delete(path).await?;
            }
            written?;
        }
        if is_rotating {
            tracing::info!(left, "keys under the previous secret");
        }
        Ok(())
    }

    /// A replica that still has the previous secret for its own goes on storing keys under it.
    pub(crate) async fn continue_rotation(&self) {
        if self.daemon.config.previous_key_secret.is_some()
            && let Err(fault) = self.reseal_all().await
        {
            tracing::warn!(%fault, "keys may be left under the previous secret");
        }
    }

    async fn reseal(&self, path: &str) -> Result<(), Fault> {
        let store = &self.daemon.store;
        let Some(opened) = self.at_rest.get(store, path).await? else { return Ok(()) };
        store.put(path, &self.at_rest.wrap(path, &opened.keys)).await?;
        tracing::info!(path, "encrypted a stored key");
        Ok(())
    }

    /// A version leaves its access record before its key goes. A lost record says nothing.
    async fn is_destroyed(&self, path: &str) -> Result<bool, Fault> {
        let [_, dataset, version] = path.split('/').collect::<Vec<_>>()[..] else {
            return Ok(false);
        };
        match access::register(&self.daemon.store, dataset).read().await {
            Ok(access) => Ok(access.policy.is_some()
                && access::check_version(&access, dataset, version).is_err()),
            Err(fault) if fault.kind == FaultKind::Corrupt => Ok(false),
            Err(fault) => Err(fault),
        }
    }
}
