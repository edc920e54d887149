//! The calls that store, show and destroy a dataset's keys and policy.

use std::sync::Arc;

use ppknn_daemon::Call;
use ppknn_daemon::audience::{C1, Owner, OwnerOrC1, User};
use ppknn_wire::pb::required;
use ppknn_wire::{Fault, FaultKind, Role, names, pb};

use crate::keys::{self, Keys};
use crate::{C2, access};

impl C2 {
    pub(crate) async fn store_key(
        &self,
        call: &Call<Owner>,
        request: &pb::StoreKeyRequest,
    ) -> Result<pb::KeyStored, Fault> {
        let table = required(request.table.as_ref(), "dataset")?;
        call.about_version(table)?;
        let pb::VersionRef { dataset, version } = table;
        let keys = Keys::fresh(request).await?;
        let change = request.change.clone().unwrap_or_default();
        let format = pb::common_format(request.format);
        let register = access::register(&self.daemon.store, dataset);
        let add = |access: &mut pb::Access| {
            let (dataset, owner) = (dataset.clone(), call.name().to_owned());
            let first = pb::Policy { dataset, owner, ..pb::Policy::default() };
            access::add_version(access, first, (version, format), request.reset_policy, &change)
        };
        let change_pending = register.update(add).await?;
        call.note(describe(&change));
        self.vault.store(dataset, version, &keys).await?;
        // If the upload was collected meanwhile, nobody else will destroy this key.
        let listed = access::check_version(&register.read().await?, dataset, version);
        if listed.is_err() {
            self.vault.destroy(dataset, version).await?;
        }
        listed.map(|()| pb::KeyStored { change_pending, format: format as u32 })
    }

    /// Succeeds if the key is gone already, so that C1 can repeat it until it knows.
    pub(crate) async fn destroy_key(
        &self,
        call: &Call<OwnerOrC1>,
        table: &pb::VersionRef,
    ) -> Result<pb::Empty, Fault> {
        call.about_version(table)?;
        let pb::VersionRef { dataset, version } = table;
        let remove = |access: &mut pb::Access| {
            let owner = access.policy.as_ref().map(|policy| policy.owner.as_str());
            if call.role() == Role::Owner && owner.is_some_and(|owner| owner != call.name()) {
                return Err(Fault::not_the_owner(dataset));
            }
            access::remove_version(access, version);
            Ok(())
        };
        access::register(&self.daemon.store, dataset).update(remove).await?;
        self.vault.destroy(dataset, version).await?;
        let name = keys::cache_key(dataset, version);
        self.tables.forget(&name);
        self.daemon.pools.forget(&name);
        Ok(pb::Empty {})
    }

    pub(crate) async fn change_policy(
        &self,
        call: &Call<Owner>,
        request: &pb::ChangePolicyRequest,
    ) -> Result<pb::Policy, Fault> {
        let dataset = &request.dataset;
        call.about(dataset)?;
        let change = required(request.change.as_ref(), "change")?;
        let apply = |access: &mut pb::Access| {
            let mut policy = access::view(access, dataset, Role::Owner, call.name())?;
            access::change(&mut policy, change)?;
            access.policy = Some(policy.clone());
            Ok(policy)
        };
        let policy = access::register(&self.daemon.store, dataset).update(apply).await?;
        call.note(describe(change));
        Ok(policy)
    }

    pub(crate) async fn list(
        &self,
        call: &Call<User>,
        _: &pb::Empty,
    ) -> Result<pb::Policies, Fault> {
        let store = &self.daemon.store;
        let read = |dataset: String| async move {
            let access = access::register(store, &dataset).read().await?;
            Ok(access::view(&access, &dataset, call.role(), call.name()).ok())
        };
        let survey = store.survey(access::FOLDER, read).await?;
        Ok(pb::Policies { policies: survey.found, incomplete: survey.is_incomplete })
    }

    pub(crate) async fn get_codebook_key(
        &self,
        call: &Call<User>,
        table: &pb::VersionRef,
    ) -> Result<pb::CodebookKey, Fault> {
        call.about_version(table)?;
        let pb::VersionRef { dataset, version } = table;
        let access = access::register(&self.daemon.store, dataset).read().await?;
        let policy = access::view(&access, dataset, call.role(), call.name())?;
        access::check_version(&access, dataset, version)?;
        let key = self.keys(dataset, version).await?.codebook.expose().to_vec();
        Ok(pb::CodebookKey { key, policy: Some(policy) })
    }

    pub(crate) async fn check_grant(
        &self,
        call: &Call<C1>,
        request: &pb::CheckGrantRequest,
    ) -> Result<pb::Empty, Fault> {
        let pb::CheckGrantRequest { dataset, analyst } = request;
        call.about(dataset)?;
        names::check("analyst", analyst)?;
        call.note(format!("analyst={analyst}"));
        let access = access::register(&self.daemon.store, dataset).read().await?;
        access::view(&access, dataset, Role::Analyst, analyst).map(|_| pb::Empty {})
    }

    /// A version's keys. They vanish when it is destroyed, and that is no corruption.
    pub(crate) async fn keys(&self, dataset: &str, version: &str) -> Result<Arc<Keys>, Fault> {
        let keys = self.vault.get(dataset, version).await;
        if keys.as_ref().is_err_and(|fault| fault.kind == FaultKind::Corrupt) {
            let access = access::register(&self.daemon.store, dataset).read().await?;
            access::check_version(&access, dataset, version)?;
        }
        keys
    }
}

/// For the audit line, once the names have been checked.
fn describe(change: &pb::PolicyChange) -> String {
    let limit = |most: Option<u64>| most.map_or("unlimited".into(), |n| n.to_string());
    let budget = |budget: pb::Budget| limit(budget.queries);
    let mut words = Vec::new();
    words.extend(change.min_k.map(|k| format!("min_k={k}")));
    words.extend(change.max_k.map(|k| format!("max_k={}", limit(Some(k).filter(|&k| k > 0)))));
    words.extend(change.neighbours.map(|shown| format!("neighbours={shown}")));
    words.extend(change.votes.map(|votes| format!("votes={votes}")));
    words.extend(change.default_budget.map(|new| format!("default_budget={}", budget(new))));
    for grant in &change.grant {
        words.push(format!("grant={}", grant.analyst));
        words.extend(grant.budget.map(|new| format!("budget={}", budget(new))));
    }
    words.extend(change.revoke.iter().map(|analyst| format!("revoke={analyst}")));
    words.join(" ")
}
