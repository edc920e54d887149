//! A grant with a filter, whose bits differ from one deployment to the other.

use futures_util::future::join_all;
use ppknn_message::{Notice, NoticeKind, Setting};
use ppknn_table::Where;
use ppknn_wire::pb::grant::Filter;
use ppknn_wire::{Fault, pb};

use super::settle;
use crate::Policy;
use crate::deployment::Version;
use crate::error::invalid;
use crate::party::Party;

pub(super) async fn grant_where(
    party: &Party,
    dataset: &str,
    grant: pb::Grant,
    conditions: &[Where],
) -> Result<Policy, Fault> {
    let versions = party.open(dataset).await?;
    let filter = |Version { id, layout, .. }: &Version| {
        let barred = layout.codebook.barred_slots(conditions).map_err(invalid)?;
        Ok((!barred.is_empty())
            .then(|| Filter { version: id.version.clone(), barred: layout.bits_of(&barred) }))
    };
    let filters = versions.iter().map(filter).collect::<Result<Vec<_>, Fault>>()?;
    let grant = &grant;
    let changes = party.deployments.iter().zip(filters).map(|(deployment, filter)| async move {
        let sent = pb::Grant { filter: Some(filter.clone().unwrap_or_default()), ..grant.clone() };
        let change = pb::PolicyChange { grant: vec![sent], ..Default::default() };
        let policy = Policy::from_wire(&deployment.change_policy(dataset, &change).await?);
        if policy.filters.get(&grant.analyst) == filter.as_ref() {
            Ok(policy)
        } else {
            Err(deployment.c2.outdated(Setting::Where))
        }
    });
    let policy = settle(party, join_all(Vec::from_iter(changes)).await)?;
    if !conditions.is_empty() {
        let note = "the analyst still sees the name of every value, and the whole table's size, classes and ranges; C2 sees how many values are barred";
        party.events.tell(&Notice::note(note).about(NoticeKind::Disclosure));
    }
    Ok(policy)
}
