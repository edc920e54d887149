//! A dataset's access record: who owns it, who may ask what, and how often.

mod charges;
mod versions;

use ppknn_daemon::store::{Register, Store};
use ppknn_protocol::shares::Bounds;
use ppknn_protocol::{Format, Shape};
use ppknn_wire::pb::grant::Filter;
use ppknn_wire::pb::{Access, Budget, Grant, Policy, PolicyChange, Protocol, VersionRef};
use ppknn_wire::ticket::{Batch, Claims};
use ppknn_wire::{Command, message};
use ppknn_wire::{Fault, Role, names, rules};

pub(crate) use self::charges::{charge, charge_for_pass, check_expiry};
pub(crate) use self::versions::{
    NewVersion, add_version, check_shape, check_version, earliest_format, removals, remove_version,
    settle,
};

pub(crate) const FOLDER: &str = "access";
const MAX_GRANTS: usize = 10_000;

pub(crate) fn register<'a>(store: &'a Store, dataset: &str) -> Register<'a, Access> {
    Register::new(store, format!("{FOLDER}/{dataset}"), format)
}

/// An earlier C2 would neither enforce nor keep the later rules, and would misread the table.
fn format(access: &Access) -> Format {
    let has_rule = |is_set: fn(&Policy) -> bool| access.policy.as_ref().is_some_and(is_set);
    if !access.guarded.is_empty()
        || has_rule(|policy| {
            policy.denies_weights || policy.grants.iter().any(|grant| grant.filter.is_some())
        })
    {
        Format::Three
    } else if !access.format_2_versions.is_empty()
        || has_rule(|policy| policy.max_k > 0 || policy.neighbours)
    {
        Format::Two
    } else {
        Format::One
    }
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
        let cause = message![format!("\"{user}\" may not query dataset \"{dataset}\"")];
        let grant = Command::Grant {
            dataset: dataset.to_string(),
            analyst: user.into(),
            has_budget: false,
        };
        Fault::denied(cause.mend(message!["ask its owner to run ", grant]))
    })?;
    Ok(Policy { grants: vec![grant.clone()], default_budget: None, ..policy.clone() })
}

/// What the rules hold an analyst's batch to, on a table of this shape.
pub(crate) fn bounds(
    access: &Access,
    Claims { analyst, batch, .. }: &Claims,
    shape: &Shape,
) -> Result<Bounds, Fault> {
    let (policy, values) =
        (view(access, &batch.dataset, Role::Analyst, analyst)?, shape.filters().values);
    let barred = match filter(&policy, batch)? {
        None => Vec::new(),
        Some(bits) if values > 0 && bits.len() == values.div_ceil(8) => {
            (0..values).map(|at| bits[at / 8] >> (at % 8) & 1 == 1).collect()
        }
        Some(_) => return Err(rules::stale_filter(&batch.dataset, analyst)),
    };
    Ok(Bounds { least: rules::least_rows(&policy, batch.question.ask), barred })
}

/// The bits of the one grant in an analyst's view. Another version's would mean other values.
fn filter<'a>(view: &'a Policy, batch: &Batch) -> Result<Option<&'a [u8]>, Fault> {
    let Some(Grant { analyst, filter: Some(filter), .. }) = view.grants.first() else {
        return Ok(None);
    };
    if filter.version != batch.version || batch.protocol != Protocol::Shares {
        return Err(rules::stale_filter(&batch.dataset, analyst));
    }
    Ok(Some(&filter.barred))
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
    policy.denies_weights |= other.denies_weights;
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
    policy.denies_weights = change.weights.map_or(policy.denies_weights, |allowed| !allowed);
    policy.default_budget = change.default_budget.or(policy.default_budget);
    if change.grant.len().max(change.revoke.len()) > MAX_GRANTS {
        return Err(too_many_grants());
    }
    for Grant { analyst, budget, filter } in &change.grant {
        names::check("analyst", analyst)?;
        let at = policy.grants.binary_search_by(|grant| grant.analyst.cmp(analyst)).unwrap_or_else(
            |at| {
                policy.grants.insert(
                    at,
                    Grant { analyst: analyst.clone(), budget: policy.default_budget, filter: None },
                );
                at
            },
        );
        let grant = &mut policy.grants[at];
        grant.budget = budget.or(grant.budget);
        match filter {
            None => {}
            Some(Filter { version, barred }) if version.is_empty() && barred.is_empty() => {
                grant.filter = None
            }
            Some(Filter { version, barred })
                if (1..=Shape::MAX_FILTER_VALUES / 8).contains(&barred.len()) =>
            {
                names::check_version(&VersionRef {
                    dataset: policy.dataset.clone(),
                    version: version.clone(),
                })?;
                grant.filter.clone_from(filter);
            }
            Some(_) => return Err(Fault::invalid("malformed message: a bad filter")),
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
        let cause = format!(
            "the query budget of \"{analyst}\" on dataset \"{dataset}\" has {left} left, too few \
             for {queries} more"
        );
        let mend = message!["ask its owner to run ", Command::grant_budget(dataset, analyst)];
        Fault::denied(message![cause].mend(mend))
    })
}

/// Checks all but the budget, which it returns.
pub(crate) fn check_rules(
    access: &Access,
    analyst: &str,
    batch: &Batch,
) -> Result<Option<u64>, Fault> {
    let Batch { dataset, version, question, protocol, .. } = batch;
    let policy = view(access, dataset, Role::Analyst, analyst)?;
    check_version(access, dataset, version)?;
    if versions::guarded(access, version).is_some_and(|each| !each.forms().any(|f| f == *protocol))
    {
        return Err(rules::not_stored_for(dataset, *protocol));
    }
    rules::check_policy(&policy, dataset, *question)?;
    filter(&policy, batch)?;
    Ok(policy.grants.first().and_then(|grant| grant.budget?.queries))
}

fn too_many_grants() -> Fault {
    Fault::invalid(format!("a dataset has at most {MAX_GRANTS} analysts; revoke some"))
}

#[cfg(test)]
mod tests;
