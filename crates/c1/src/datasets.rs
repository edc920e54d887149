//! Listing, describing and deleting datasets.

use std::sync::Arc;

use ppknn_daemon::Call;
use ppknn_daemon::audience::{Owner, User};
use ppknn_wire::pb::manifest::Version;
use ppknn_wire::transport::MAX_PAYLOAD;
use ppknn_wire::{Fault, FaultKind, Role, pb, ticket};

use crate::{C1, manifest};

impl C1 {
    pub(crate) async fn owned(&self, call: &Call<Owner>) -> Result<pb::Names, Fault> {
        let store = &self.daemon.store;
        let read = |dataset: String| async move {
            let manifest = manifest::register(store, &dataset).read().await?;
            Ok(manifest::owned(&manifest, &dataset, call.name()).is_ok().then_some(dataset))
        };
        Ok(pb::Names { datasets: store.survey(manifest::FOLDER, read).await?.found })
    }

    pub(crate) async fn describe(
        &self,
        call: &Call<User>,
        dataset: &str,
    ) -> Result<pb::Description, Fault> {
        call.about(dataset)?;
        if call.role() == Role::Analyst {
            self.c2.check_grant(dataset, call.name()).await?;
        }
        let manifest = manifest::register(&self.daemon.store, dataset).read().await?;
        let owner = if call.role() == Role::Owner { call.name() } else { &manifest.owner };
        let version = manifest::owned(&manifest, dataset, owner)?;
        let header =
            self.unless_replaced(dataset, &version.id, self.tables.header(&version.id)).await?;
        let rows = manifest::rows(version);
        // Released clients count on a full batch's votes fitting one message.
        let most_answers = MAX_PAYLOAD / ticket::answers_len(1 + header.shape.classes(), 1);
        Ok(pb::Description {
            version: version.id.clone(),
            rows,
            sealed_codebook: header.stored.sealed_codebook.clone(),
            forms: header.forms().map(Into::into).collect(),
            max_batch: self.max_batch(&header.shape, version).min(most_answers) as u32,
            format: pb::format_field(header.shape.format()),
            tail_rows: header
                .shape
                .index()
                .map(|_| version.parts[1..].iter().map(manifest::living_rows).sum()),
            erasing: version.erasures.iter().any(|erasure| !erasure.is_done),
        })
    }

    pub(crate) async fn delete(
        self: &Arc<Self>,
        call: &Call<Owner>,
        dataset: &str,
    ) -> Result<pb::VersionRef, Fault> {
        call.about(dataset)?;
        let retire = |manifest: &mut pb::Manifest| {
            if manifest.owner == call.name() {
                manifest::outrun(manifest);
            }
            let owned = manifest::owned(manifest, dataset, call.name()).map(drop);
            Ok(owned.map(|()| manifest::retire(manifest).unwrap_or_default()))
        };
        let version = manifest::register(&self.daemon.store, dataset).update(retire).await??;
        call.note(format!("version={version}"));
        self.collect_soon(dataset);
        Ok(pb::VersionRef { dataset: dataset.to_owned(), version })
    }

    /// Objects vanish when their version is collected, and that is no corruption.
    pub(crate) async fn unless_replaced<T>(
        &self,
        dataset: &str,
        version: &str,
        read: impl Future<Output = Result<T, Fault>>,
    ) -> Result<T, Fault> {
        let result = read.await;
        match result.as_ref().map_err(|fault| fault.kind) {
            Err(FaultKind::Corrupt) => self.current(dataset, version).await.and(result),
            Err(FaultKind::Replaced) => Err(Fault::old_version(dataset)),
            _ => result,
        }
    }

    /// The dataset's current version, which must be `id`.
    pub(crate) async fn current(&self, dataset: &str, id: &str) -> Result<Version, Fault> {
        let manifest = manifest::register(&self.daemon.store, dataset).read().await?;
        let current = manifest.current.filter(|version| version.id == id);
        current.ok_or_else(|| Fault::old_version(dataset))
    }
}
