//! The versions in an access record, and what their coming and going does to the rules.
//!
//! C1 may lie about which versions are dead, and about whether a dataset is new. So the owner says
//! which version lives, and only her delete ends the rules.

use ppknn_protocol::{Format, Shape};
use ppknn_wire::Fault;
use ppknn_wire::pb::access::Guarded;
use ppknn_wire::pb::{self, Access, Policy, PolicyChange};
use ppknn_wire::{Command, Setting, message};

use super::{change, has_no_k, intersect, narrow_k};

/// Bounds the record. Only the owner's own uploads can push an id out.
const MAX_SPENT: usize = 256;

/// What the owner says of a version.
pub(crate) struct NewVersion<'a> {
    pub(crate) id: &'a str,
    pub(crate) format: Format,
    /// From format 3 on.
    pub(crate) guarded: Option<Guarded>,
}

/// What became of the rules that came with a version.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Added {
    /// Another version may be live, so they only tightened its rules.
    pub(crate) is_pending: bool,
    /// They were meant for a new dataset, but the last one's are still in force, and stricter.
    pub(crate) were_kept: bool,
}

pub(crate) fn check_version(access: &Access, dataset: &str, version: &str) -> Result<(), Fault> {
    let known = access.versions.iter().any(|known| known == version);
    if known { Ok(()) } else { Err(Fault::old_version(dataset)) }
}

/// Holds C1 to the owner's word for a table's format and sizes, where she gave it.
pub(crate) fn check_shape(
    access: &Access,
    table: &pb::VersionRef,
    shape: &Shape,
) -> Result<(), Fault> {
    check_version(access, &table.dataset, &table.version)?;
    let is_true = match guarded(access, &table.version) {
        Some(version) => pb::shape_digest(shape) == version.shape[..],
        None => !shape.format().is_guarded(),
    };
    if is_true {
        return Ok(());
    }
    Err(Fault::corrupt(format!(
        "C1's sizes for dataset \"{}\" are not those that its owner gave C2: C1's data is damaged, \
         or C1 may be cheating; tell the owner",
        table.dataset
    )))
}

pub(super) fn guarded<'a>(access: &'a Access, version: &str) -> Option<&'a Guarded> {
    access.guarded.iter().find(|known| known.id == version)
}

/// How often the owner has removed rows from a version.
pub(crate) fn removals(access: &Access, version: &str) -> u64 {
    guarded(access, version).map_or(0, |version| version.removals)
}

/// The earliest format among the versions.
pub(crate) fn earliest_format(access: &Access) -> Option<Format> {
    let format = |id: &String| match guarded(access, id) {
        Some(_) => Format::Three,
        None if access.format_2_versions.contains(id) => Format::Two,
        None => Format::One,
    };
    access.versions.iter().map(format).min()
}

/// No owner tells C2 that a version of an earlier format is committed, so any may be.
fn are_rules_in_force(access: &Access) -> bool {
    access.rules_in_force || earliest_format(access).is_some_and(|format| !format.is_guarded())
}

/// Adds a version, and claims the name if it is free. While another version may be live its
/// rules are only tightened, since this upload can yet fail.
pub(crate) fn add_version(
    access: &mut Access,
    mut first: Policy,
    NewVersion { id, format, guarded: terms }: NewVersion,
    reset: bool,
    rules: &PolicyChange,
) -> Result<Added, Fault> {
    let same_owner = access.policy.as_ref().is_some_and(|policy| policy.owner == first.owner);
    if !same_owner && !access.versions.is_empty() {
        return Err(Fault::not_the_owner(&first.dataset));
    }
    // A released client may repeat its request.
    let is_taken = guarded(access, id).is_some()
        || access.spent_versions.iter().any(|spent| spent == id)
        || terms.is_some() && check_version(access, "", id).is_ok();
    if is_taken {
        return Err(Fault::corrupt(
            "C1 gave the upload an id that this dataset has had before, so C1 may be cheating; do \
             not upload again before its operator has looked",
        ));
    }
    change(&mut first, rules)?;
    forget(access, id);
    access.rules_in_force &= same_owner;
    let (is_alone, is_bound) = (access.versions.is_empty(), are_rules_in_force(access));
    access.versions.push(id.to_owned());
    access.format_2_versions.extend((format == Format::Two).then(|| id.to_owned()));
    access.guarded.extend(terms);
    match &mut access.policy {
        Some(policy) if same_owner && !reset => {
            // Rules that contradict those that stay are refused now, not after the commit.
            change(&mut policy.clone(), rules)?;
            narrow_k(policy, &first);
            if has_no_k(policy) {
                let cause = "no k suits both the old rules and the new, so nobody could ask \
                 during the upload";
                let policy = Command::Policy(first.dataset.clone(), None);
                let mend = message![
                    "first change ",
                    Setting::MinK,
                    " and ",
                    Setting::MaxK,
                    " with ",
                    policy
                ];
                return Err(Fault::invalid(message![cause].mend(mend)));
            }
            policy.votes &= rules.votes.unwrap_or(true);
            policy.neighbours &= rules.neighbours.unwrap_or(true);
            policy.denies_weights |= rules.weights == Some(false);
        }
        // A rival first upload, a deleted version whose key is not yet destroyed, or C1's lie.
        Some(policy) if !is_alone || is_bound => {
            let had_filters = policy.grants.iter().any(|grant| grant.filter.is_some());
            intersect(policy, &first);
            return Ok(Added {
                is_pending: true,
                were_kept: is_bound && (had_filters || *policy != first),
            });
        }
        policy => {
            *policy = Some(first);
            return Ok(Added { is_pending: false, were_kept: false });
        }
    }
    Ok(Added { is_pending: true, were_kept: false })
}

/// The rules outlive it.
pub(crate) fn remove_version(access: &mut Access, version: &str) {
    if check_version(access, "", version).is_ok() {
        access.rules_in_force = are_rules_in_force(access);
        forget(access, version);
        access.spent_versions.push(version.to_owned());
        access.spent_versions.drain(..access.spent_versions.len().saturating_sub(MAX_SPENT));
    }
}

fn forget(access: &mut Access, version: &str) {
    access.versions.retain(|known| known != version);
    access.format_2_versions.retain(|known| known != version);
    access.guarded.retain(|known| known.id != version);
}

/// The owner's word that `dead` are gone, and which version lives; none does after her delete.
pub(crate) fn settle(access: &mut Access, live: Option<&str>, dead: &[String]) {
    dead.iter().for_each(|version| remove_version(access, version));
    if live.is_some() {
        access.rules_in_force = true;
    } else if access.versions.is_empty() {
        // Else C1 could pass off her next table as a replacement, which inherits the grants.
        let cleared =
            |Policy { dataset, owner, .. }| Policy { dataset, owner, ..Policy::default() };
        (access.policy, access.rules_in_force) = (access.policy.take().map(cleared), false);
    }
}
