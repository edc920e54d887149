//! A dataset's access record: who owns it, who may ask what, and how often.

use ppknn_daemon::store::{Register, Store};
use ppknn_protocol::Format;
use ppknn_wire::pb::access::Charge;
use ppknn_wire::pb::{Access, Budget, Grant, Policy, PolicyChange};
use ppknn_wire::ticket::{Batch, Claims};
use ppknn_wire::{Fault, Role, names, rules};

pub(crate) const FOLDER: &str = "access";
const MAX_GRANTS: usize = 10_000;
const FREE_RETRIES: u32 = 6;
/// Bounds the record, which every batch rewrites.
const MAX_CHARGES: usize = 4096;
/// A charge outlives its ticket by this much, for replicas whose clocks differ.
const CLOCK_SLACK_SECS: u64 = 60;

pub(crate) fn register<'a>(store: &'a Store, dataset: &str) -> Register<'a, Access> {
    Register::new(store, format!("{FOLDER}/{dataset}"), format)
}

/// A C2 of format 1 would neither enforce nor keep the later rules, and would misread the table.
fn format(access: &Access) -> Format {
    let has_later_rule = |policy: &Policy| policy.max_k > 0 || policy.neighbours;
    let is_later =
        access.policy.as_ref().is_some_and(has_later_rule) || !access.format_2_versions.is_empty();
    if is_later { Format::Two } else { Format::One }
}

/// The policy as one user may see it. A dataset exists while C2 holds a key for it.
pub(crate) fn view(
    access: &Access,
    dataset: &str,
    role: Role,
    user: &str,
) -> Result<Policy, Fault> {
    let policy = access.policy.as_ref().filter(|_| !access.versions.is_empty());
    let policy = policy.ok_or_else(|| Fault::unknown_dataset(dataset))?;
    if role == Role::Owner {
        let owned = policy.owner == user;
        return if owned { Ok(policy.clone()) } else { Err(Fault::not_the_owner(dataset)) };
    }
    let grant = policy.grants.iter().find(|grant| grant.analyst == user).ok_or_else(|| {
        Fault::denied(format!(
            "\"{user}\" may not query dataset \"{dataset}\"; ask its owner to run `alice-cli \
             grant {dataset} {user}`"
        ))
    })?;
    Ok(Policy { grants: vec![grant.clone()], default_budget: None, ..policy.clone() })
}

pub(crate) fn check_version(access: &Access, dataset: &str, version: &str) -> Result<(), Fault> {
    let known = access.versions.iter().any(|known| known == version);
    if known { Ok(()) } else { Err(Fault::old_version(dataset)) }
}

/// Adds a version, and claims the name if it is free. While another version may be live its
/// rules are only tightened, since this upload can yet fail; the result says whether that is so.
pub(crate) fn add_version(
    access: &mut Access,
    mut first: Policy,
    (version, format): (&str, Format),
    reset: bool,
    rules: &PolicyChange,
) -> Result<bool, Fault> {
    let same_owner = access.policy.as_ref().is_some_and(|policy| policy.owner == first.owner);
    if !same_owner && !access.versions.is_empty() {
        return Err(Fault::not_the_owner(&first.dataset));
    }
    change(&mut first, rules)?;
    remove_version(access, version);
    let is_alone = access.versions.is_empty();
    access.versions.push(version.to_owned());
    access.format_2_versions.extend((format == Format::Two).then(|| version.to_owned()));
    match &mut access.policy {
        Some(policy) if same_owner && !reset => {
            // Rules that contradict those that stay are refused now, not after the commit.
            change(&mut policy.clone(), rules)?;
            narrow_k(policy, &first);
            if has_no_k(policy) {
                return Err(Fault::invalid(format!(
                    "no k suits both the old rules and the new, so nobody could ask during the \
                     upload; first change --min-k and --max-k with `alice-cli policy {}`",
                    first.dataset
                )));
            }
            policy.votes &= rules.votes.unwrap_or(true);
            policy.neighbours &= rules.neighbours.unwrap_or(true);
        }
        // A rival first upload, or a deleted version whose key is not yet destroyed.
        Some(policy) if !is_alone => intersect(policy, &first),
        policy => {
            *policy = Some(first);
            return Ok(false);
        }
    }
    Ok(true)
}

pub(crate) fn remove_version(access: &mut Access, version: &str) {
    access.versions.retain(|known| known != version);
    access.format_2_versions.retain(|known| known != version);
}

fn has_no_k(policy: &Policy) -> bool {
    (1..policy.min_k).contains(&policy.max_k)
}

fn narrow_k(policy: &mut Policy, other: &Policy) {
    policy.min_k = policy.min_k.max(other.min_k);
    policy.max_k = [policy.max_k, other.max_k].into_iter().filter(|&k| k > 0).min().unwrap_or(0);
}

/// Leaves only what both policies allow.
fn intersect(policy: &mut Policy, other: &Policy) {
    let least = |a: Option<Budget>, b: Option<Budget>| {
        Some(Budget { queries: a.into_iter().chain(b).filter_map(|each| each.queries).min() })
    };
    narrow_k(policy, other);
    policy.votes &= other.votes;
    policy.neighbours &= other.neighbours;
    policy.default_budget = least(policy.default_budget, other.default_budget);
    policy.grants.retain_mut(|grant| {
        let same = other.grants.iter().find(|other| other.analyst == grant.analyst);
        same.map(|same| grant.budget = least(grant.budget, same.budget)).is_some()
    });
}

pub(crate) fn change(policy: &mut Policy, change: &PolicyChange) -> Result<(), Fault> {
    let is_unaware = !change.knows_neighbours && change.neighbours.is_none();
    if policy.neighbours && is_unaware && change.min_k > Some(policy.min_k) {
        return Err(Fault::invalid(
            "the dataset allows neighbours, which override the least k, and this client cannot \
             show that rule; upgrade it, and pass --deny-neighbours too",
        ));
    }
    policy.min_k = change.min_k.unwrap_or(policy.min_k).max(1);
    policy.max_k = change.max_k.unwrap_or(policy.max_k);
    if change.min_k.or(change.max_k).is_some() && has_no_k(policy) {
        return Err(rules::no_k_left(policy.min_k, policy.max_k));
    }
    policy.votes = change.votes.unwrap_or(policy.votes);
    policy.neighbours = change.neighbours.unwrap_or(policy.neighbours);
    policy.default_budget = change.default_budget.or(policy.default_budget);
    if change.grant.len().max(change.revoke.len()) > MAX_GRANTS {
        return Err(too_many_grants());
    }
    for Grant { analyst, budget } in &change.grant {
        names::check("analyst", analyst)?;
        match policy.grants.binary_search_by(|grant| grant.analyst.cmp(analyst)) {
            Ok(at) => policy.grants[at].budget = budget.or(policy.grants[at].budget),
            Err(at) => {
                let budget = budget.or(policy.default_budget);
                policy.grants.insert(at, Grant { analyst: analyst.clone(), budget });
            }
        }
    }
    for analyst in &change.revoke {
        names::check("analyst", analyst)?;
        policy.grants.retain(|grant| &grant.analyst != analyst);
    }
    if policy.grants.len() > MAX_GRANTS { Err(too_many_grants()) } else { Ok(()) }
}

/// Checks a batch against the policy, and returns the budget that it would leave.
pub(crate) fn permit(access: &Access, analyst: &str, batch: &Batch) -> Result<Option<u64>, Fault> {
    let Some(left) = check_rules(access, analyst, batch)? else { return Ok(None) };
    let (dataset, queries) = (&batch.dataset, batch.queries as u64);
    left.checked_sub(queries).map(Some).ok_or_else(|| {
        Fault::denied(format!(
            "the query budget of \"{analyst}\" on dataset \"{dataset}\" has {left} left, too few \
             for {queries} more; ask its owner to run `alice-cli grant {dataset} {analyst} \
             --budget N`"
        ))
    })
}

/// Pays for a ticket's batch. A few retries are free, so that a fault costs the analyst nothing.
pub(crate) fn charge(access: &mut Access, claims: &Claims, now: u64) -> Result<(), Fault> {
    let Claims { id, analyst, expires, batch } = claims;
    check_version(access, &batch.dataset, &batch.version)?;
    let is_free = |charge: &&mut Charge| &charge.ticket == id && charge.retries < FREE_RETRIES;
    if let Some(charge) = access.charges.iter_mut().find(is_free) {
        charge.retries += 1;
        return check_rules(access, analyst, batch).map(drop);
    }
    let Some(left) = permit(access, analyst, batch)? else { return Ok(()) };
    let grants = access.policy.iter_mut().flat_map(|policy| &mut policy.grants);
    for grant in grants.filter(|grant| &grant.analyst == analyst) {
        grant.budget.get_or_insert_default().queries = Some(left);
    }
    access.charges.retain(|charge| charge.expires + CLOCK_SLACK_SECS >= now);
    access.charges.push(Charge { ticket: id.clone(), expires: *expires, ..Charge::default() });
    access.charges.drain(..access.charges.len().saturating_sub(MAX_CHARGES));
    Ok(())
}

/// The same for a batch in shards, which may outlast its ticket: its retries on the same `rows` are
/// free `until` then.
pub(crate) fn charge_for_pass(
    access: &mut Access,
    claims: &Claims,
    rows: u64,
    now: u64,
    until: u64,
) -> Result<(), Fault> {
    let is_free = |charge: &Charge| {
        let is_same = charge.ticket == claims.id && charge.rows == rows;
        is_same && charge.retries < FREE_RETRIES && charge.expires >= now
    };
    if !access.charges.iter().any(is_free) {
        check_expiry(claims, now)?;
    }
    charge(access, &Claims { expires: until.max(claims.expires), ..claims.clone() }, now)?;
    let paid = access.charges.iter_mut().filter(|charge| charge.ticket == claims.id);
    paid.for_each(|charge| charge.rows = rows);
    Ok(())
}

pub(crate) fn check_expiry(claims: &Claims, now: u64) -> Result<(), Fault> {
    let expired = claims.expires < now;
    if expired { Err(Fault::denied("the ticket has expired; ask again")) } else { Ok(()) }
}

/// Checks all but the budget, which it returns.
pub(crate) fn check_rules(
    access: &Access,
    analyst: &str,
    batch: &Batch,
) -> Result<Option<u64>, Fault> {
    let Batch { dataset, version, question, .. } = batch;
    let policy = view(access, dataset, Role::Analyst, analyst)?;
    check_version(access, dataset, version)?;
    rules::check_policy(&policy, dataset, *question)?;
    Ok(policy.grants.first().and_then(|grant| grant.budget?.queries))
}

fn too_many_grants() -> Fault {
    Fault::invalid(format!("a dataset has at most {MAX_GRANTS} analysts; revoke some"))
}

#[cfg(test)]
mod tests;
