//! Removing what replaced, deleted and failed uploads leave on both clouds.

use std::sync::Arc;

use ppknn_wire::pb::manifest::Upload;
use ppknn_wire::{Fault, pb, unix_now};

use crate::{C1, manifest, tables};

impl C1 {
    /// Collects all garbage that is past its deadline.
    pub(crate) async fn collect_all(&self) {
        // The store has logged its own failure.
        for dataset in self.daemon.store.folders(manifest::FOLDER).await.unwrap_or_default() {
            self.collect(&dataset, unix_now()).await;
        }
    }

    /// Collects a dataset's garbage in the background, whatever its deadline.
    pub(crate) fn collect_soon(self: &Arc<Self>, dataset: &str) {
        let (c1, dataset) = (self.clone(), dataset.to_owned());
        tokio::spawn(async move { c1.collect(&dataset, u64::MAX).await });
    }

    pub(crate) async fn remove_objects(&self, upload: &str) -> Result<(), Fault> {
        self.daemon.store.delete_all(&tables::folder(upload)).await
    }

    async fn collect(&self, dataset: &str, due_before: u64) {
        if let Err(fault) = self.try_collect(dataset, due_before).await {
            tracing::warn!(dataset, %fault, "leftovers stay until the next collection");
        }
    }

    async fn try_collect(&self, dataset: &str, due_before: u64) -> Result<(), Fault> {
        let (register, now) = (manifest::register(&self.daemon.store, dataset), unix_now());
        let expire = |manifest: &mut pb::Manifest| {
            manifest::expire(manifest, now);
            let mut erasures = manifest.current.iter().flat_map(|version| &version.erasures);
            Ok((manifest.garbage.clone(), erasures.any(|erasure| erasure.deadline < now)))
        };
        let (mut garbage, is_erasure_due) = register.update(expire).await?;
        if is_erasure_due && let Err(fault) = self.erase(dataset, None).await {
            tracing::warn!(dataset, %fault, "removed rows stay unerased until the next collection");
        }
        garbage.retain(|upload| upload.deadline < due_before);
        if garbage.is_empty() {
            return Ok(());
        }
        // The space comes back even while C2 is down.
        for Upload { id, .. } in &garbage {
            self.tables.forget(id);
            self.daemon.pools.forget(id);
            self.remove_objects(id).await?;
            self.sealings
                .remove(&pb::VersionRef { dataset: dataset.into(), version: id.clone() })
                .await?;
        }
        for Upload { id, .. } in &garbage {
            self.c2.destroy_key(dataset, id).await?;
        }
        // Until its deadline, a slow uploader can still store a segment or a key.
        let forget = |manifest: &mut pb::Manifest| {
            manifest.garbage.retain(|upload| upload.deadline >= now || !garbage.contains(upload));
            Ok(())
        };
        register.update(forget).await
    }
}
