//! Moving stored keys under the operator's current secret, while other replicas serve.

use ppknn_wire::{Fault, FaultKind};

use super::{FOLDER, Vault};
use crate::access;

impl Vault {
    /// Refuses a wrong or missing secret before any key is sealed under it, then seals the rest.
    pub(super) async fn reseal_all(&self) -> Result<(), Fault> {
        let (store, mut outdated) = (&self.daemon.store, Vec::new());
        for path in store.list(FOLDER).await? {
            match self.at_rest.get(store, &path).await {
                Ok(opened) => outdated.extend(opened.filter(|keys| keys.is_outdated).map(|_| path)),
                // One damaged key must not take the other datasets down.
                Err(fault) if fault.kind == FaultKind::Corrupt => tracing::error!("{fault}"),
                Err(fault) => return Err(fault),
            }
        }
        let mut left = 0;
        for path in &outdated {
            if self.is_being_destroyed(path).await? {
                tracing::warn!(path, "a key that no dataset lists is not encrypted again");
                left += 1;
            } else {
                self.reseal(path).await?;
            }
        }
        if self.daemon.config.previous_key_secret.is_some() {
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
        let written = store.put(path, &self.at_rest.wrap(path, &opened.keys)).await;
        // That write must not bring back a key which another replica destroyed meanwhile.
        if self.is_being_destroyed(path).await? {
            return store.delete(path).await;
        }
        written.inspect(|()| tracing::info!(path, "encrypted a stored key"))
    }

    /// A version leaves its access record before its key goes. A lost record says nothing.
    async fn is_being_destroyed(&self, path: &str) -> Result<bool, Fault> {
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
