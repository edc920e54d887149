//! The calls that show and change a dataset's policy, and give its clients their keys.

use std::sync::Arc;

use ppknn_daemon::Call;
use ppknn_daemon::audience::{C1, Owner, User};
use ppknn_wire::pb::required;
use ppknn_wire::{Fault, FaultKind, Role, names, pb};

use crate::keys::Keys;
use crate::{C2, access};

impl C2 {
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
            access.rules_in_force |= access.policy.as_ref() != Some(&policy);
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
            let earliest_format =
                access::earliest_format(&access).map_or(0, |format| format as u32);
            let policy = access::view(&access, &dataset, call.role(), call.name()).ok();
            Ok(policy.map(|policy| pb::Policy { earliest_format, ..policy }))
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
        let keys = self.keys(dataset, version).await?;
        let seed_key = (call.role() == Role::Owner).then(|| keys.for_seeds().expose().to_vec());
        let (key, seed_key) = (keys.codebook.expose().to_vec(), seed_key.unwrap_or_default());
        Ok(pb::CodebookKey { key, policy: Some(policy), seed_key })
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
pub(crate) fn describe(change: &pb::PolicyChange) -> String {
    let limit = |most: Option<u64>| most.map_or("unlimited".into(), |n| n.to_string());
    let budget = |budget: pb::Budget| limit(budget.queries);
    let mut words = Vec::new();
    words.extend(change.min_k.map(|k| format!("min_k={k}")));
    words.extend(change.max_k.map(|k| format!("max_k={}", limit(Some(k).filter(|&k| k > 0)))));
    words.extend(change.neighbours.map(|shown| format!("neighbours={shown}")));
    words.extend(change.weights.map(|allowed| format!("weights={allowed}")));
    words.extend(change.votes.map(|votes| format!("votes={votes}")));
    words.extend(change.default_budget.map(|new| format!("default_budget={}", budget(new))));
    for grant in &change.grant {
        words.push(format!("grant={}", grant.analyst));
        words.extend(grant.budget.map(|new| format!("budget={}", budget(new))));
        words.extend(
            grant.filter.as_ref().map(|new| format!("filtered={}", !new.version.is_empty())),
        );
    }
    words.extend(change.revoke.iter().map(|analyst| format!("revoke={analyst}")));
    words.join(" ")
}
