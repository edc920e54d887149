//! What a budget pays for.

use ppknn_wire::Fault;
use ppknn_wire::pb::Access;
use ppknn_wire::pb::access::Charge;
use ppknn_wire::ticket::Claims;

use super::{check_rules, check_version, permit, removals};

pub(super) const FREE_RETRIES: u32 = 6;
/// Bounds the record, which every batch rewrites.
const MAX_CHARGES: usize = 4096;
/// A charge outlives its ticket by this much, for replicas whose clocks differ.
const CLOCK_SLACK_SECS: u64 = 60;

/// Pays for a ticket's batch on a table of `rows`. A few retries are free, so that a fault costs
/// the analyst nothing; but after an append or a removal the same queries have new answers.
pub(crate) fn charge(
    access: &mut Access,
    claims: &Claims,
    rows: u64,
    now: u64,
) -> Result<(), Fault> {
    let Claims { id, analyst, expires, batch } = claims;
    check_version(access, &batch.dataset, &batch.version)?;
    let removals = removals(access, &batch.version);
    if let Some(charge) =
        access.charges.iter_mut().find(|charge| is_free(charge, claims, [rows, removals]))
    {
        charge.retries += 1;
        return check_rules(access, analyst, batch).map(drop);
    }
    let Some(left) = permit(access, analyst, batch)? else { return Ok(()) };
    let grants = access.policy.iter_mut().flat_map(|policy| &mut policy.grants);
    for grant in grants.filter(|grant| &grant.analyst == analyst) {
        grant.budget.get_or_insert_default().queries = Some(left);
    }
    access.charges.retain(|charge| charge.expires + CLOCK_SLACK_SECS >= now);
    access.charges.push(Charge {
        ticket: id.clone(),
        expires: *expires,
        retries: 0,
        rows,
        removals,
    });
    access.charges.drain(..access.charges.len().saturating_sub(MAX_CHARGES));
    Ok(())
}

/// The same for a batch in shards, which may outlast its ticket: its retries are free `until` then.
pub(crate) fn charge_for_pass(
    access: &mut Access,
    claims: &Claims,
    rows: u64,
    now: u64,
    until: u64,
) -> Result<(), Fault> {
    let table = [rows, removals(access, &claims.batch.version)];
    if !access.charges.iter().any(|charge| is_free(charge, claims, table) && charge.expires >= now)
    {
        check_expiry(claims, now)?;
    }
    charge(access, &Claims { expires: until.max(claims.expires), ..claims.clone() }, rows, now)
}

pub(crate) fn check_expiry(claims: &Claims, now: u64) -> Result<(), Fault> {
    let expired = claims.expires < now;
    if expired { Err(Fault::denied("the ticket has expired; ask again")) } else { Ok(()) }
}

fn is_free(charge: &Charge, claims: &Claims, table: [u64; 2]) -> bool {
    charge.ticket == claims.id
        && [charge.rows, charge.removals] == table
        && charge.retries < FREE_RETRIES
}
