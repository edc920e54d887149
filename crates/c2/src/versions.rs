//! The calls that store and destroy a version's keys.

use ppknn_daemon::Call;
use ppknn_daemon::audience::{Owner, OwnerOrC1};
use ppknn_protocol::Format;
use ppknn_wire::pb::access::Guarded;
use ppknn_wire::pb::required;
use ppknn_wire::{Fault, Role, names, pb};

use crate::access::NewVersion;
use crate::datasets::describe;
use crate::keys::{self, Keys};
use crate::{C2, access};

/// Far more than the uploads that C1 lets a dataset have open.
const MAX_DEAD: usize = 4096;

impl C2 {
    pub(crate) async fn store_key(
        &self,
        call: &Call<Owner>,
        request: &pb::StoreKeyRequest,
    ) -> Result<pb::KeyStored, Fault> {
        let table = required(request.table.as_ref(), "dataset")?;
        call.about_version(table)?;
        let pb::VersionRef { dataset, version: id } = table;
        let keys = Keys::fresh(request).await?;
        let change = request.change.clone().unwrap_or_default();
        let format = pb::common_format(request.format);
        let guarded = format.is_guarded().then(|| guarded(request, id, format)).transpose()?;
        let register = access::register(&self.daemon.store, dataset);
        let add = |access: &mut pb::Access| {
            let (dataset, owner) = (dataset.clone(), call.name().to_owned());
            let first = pb::Policy { dataset, owner, ..pb::Policy::default() };
            let (earlier, guarded) = (access.versions.clone(), guarded.clone());
            let version = NewVersion { id, format, guarded };
            Ok((
                access::add_version(access, first, version, request.reset_policy, &change)?,
                earlier,
            ))
        };
        let (added, earlier) = register.update(add).await?;
        call.note(describe(&change));
        self.vault.store(dataset, id, &keys).await?;
        // If the upload was collected meanwhile, nobody else will destroy this key.
        if let Err(fault) = access::check_version(&register.read().await?, dataset, id) {
            self.vault.destroy(dataset, id).await?;
            return Err(fault);
        }
        Ok(pb::KeyStored {
            change_pending: added.is_pending,
            format: format as u32,
            seed_key: self.keys(dataset, id).await?.for_seeds().expose().to_vec(),
            earlier,
            rules_kept: added.were_kept,
            knows_weights: true,
        })
    }

    /// Succeeds if the key is gone already, so that C1 can repeat it until it knows.
    pub(crate) async fn destroy_key(
        &self,
        call: &Call<OwnerOrC1>,
        table: &pb::VersionRef,
    ) -> Result<pb::Empty, Fault> {
        call.about_version(table)?;
        let remove = |access: &mut pb::Access| {
            access::remove_version(access, &table.version);
            if call.role() == Role::Owner {
                check_owner(access, &table.dataset, call.name())?;
                // That is how a released client deletes.
                access.rules_in_force &= !access.versions.is_empty();
            }
            Ok(())
        };
        access::register(&self.daemon.store, &table.dataset).update(remove).await?;
        self.destroy(table).await.map(|()| pb::Empty {})
    }

    pub(crate) async fn list_versions(
        &self,
        call: &Call<Owner>,
        pb::DatasetRef { dataset }: &pb::DatasetRef,
    ) -> Result<pb::Versions, Fault> {
        call.about(dataset)?;
        let access = access::register(&self.daemon.store, dataset).read().await?;
        check_owner(&access, dataset, call.name())?;
        Ok(pb::Versions { earlier: access.versions })
    }

    /// It can be repeated.
    pub(crate) async fn settle(
        &self,
        call: &Call<Owner>,
        pb::SettleRequest { dataset, live, dead }: &pb::SettleRequest,
    ) -> Result<pb::Empty, Fault> {
        call.about(dataset)?;
        let named =
            |version: &str| pb::VersionRef { dataset: dataset.clone(), version: version.into() };
        let live = Some(live.as_str()).filter(|live| !live.is_empty());
        live.map(|live| call.about_version(&named(live))).transpose()?;
        if dead.len() > MAX_DEAD {
            return Err(Fault::invalid("malformed message: too many versions"));
        }
        dead.iter().try_for_each(|version| names::check_version(&named(version)))?;
        let dead: Vec<_> = dead.iter().filter(|id| Some(id.as_str()) != live).cloned().collect();
        call.note(format!("dead={}", dead.len()));
        let settle = |access: &mut pb::Access| {
            check_owner(access, dataset, call.name())?;
            access::settle(access, live, &dead);
            Ok(access.spent_versions.clone())
        };
        let spent = access::register(&self.daemon.store, dataset).update(settle).await?;
        // A crash may have come between an earlier change of the record and its key's end.
        let stored = self.vault.versions(dataset).await?;
        for version in stored.iter().filter(|id| spent.contains(id) || dead.contains(id)) {
            self.destroy(&named(version)).await?;
        }
        Ok(pb::Empty {})
    }

    pub(crate) async fn note_removal(
        &self,
        call: &Call<Owner>,
        table: &pb::VersionRef,
    ) -> Result<pb::Empty, Fault> {
        call.about_version(table)?;
        let count = |access: &mut pb::Access| {
            check_owner(access, &table.dataset, call.name())?;
            let versions = access.guarded.iter_mut().filter(|version| version.id == table.version);
            versions.for_each(|version| version.removals += 1);
            Ok(pb::Empty {})
        };
        access::register(&self.daemon.store, &table.dataset).update(count).await
    }

    /// Ends a version that has left its access record.
    async fn destroy(&self, table: &pb::VersionRef) -> Result<(), Fault> {
        self.vault.destroy(&table.dataset, &table.version).await?;
        let name = keys::cache_key(&table.dataset, &table.version);
        self.tables.forget(&name);
        self.daemon.pools.forget(&name);
        self.sealings.remove(table).await
    }
}

fn guarded(request: &pb::StoreKeyRequest, id: &str, format: Format) -> Result<Guarded, Fault> {
    let shape = pb::checked_shape(request.shape.as_ref())?;
    if shape.format() != format || !(1..=2).contains(&request.forms.len()) {
        return Err(Fault::invalid("malformed message: a bad shape or list of forms"));
    }
    let (id, shape) = (id.to_owned(), pb::shape_digest(&shape).as_bytes().to_vec());
    Ok(Guarded { id, shape, forms: request.forms.clone(), removals: 0 })
}

fn check_owner(access: &pb::Access, dataset: &str, caller: &str) -> Result<(), Fault> {
    let is_hers = access.policy.as_ref().is_none_or(|policy| policy.owner == caller);
    if is_hers { Ok(()) } else { Err(Fault::not_the_owner(dataset)) }
}
