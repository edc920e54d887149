//! A pass: what a ticket is redeemed for when its batch is cut into shards.
//!
//! It is paid for once, and pins the cut. Each shard's list leaves C2 sealed for C2 itself, so any
//! replica can serve any step, and none keeps state.

use ppknn_crypto::{Secret, random, seal};
use ppknn_daemon::Call;
use ppknn_daemon::audience::C1;
use ppknn_protocol::Question;
use ppknn_protocol::shares::{self, Bounds, Product, Scan};
use ppknn_wire::ticket::{self, PassTerms};
use ppknn_wire::{Fault, pb, unix_now};
use prost::Message;
use zeroize::Zeroizing;

use crate::keys::Keys;
use crate::tickets::Permission;
use crate::{C2, access};

/// How often one replica runs one step of a pass. C1 itself tries seven times.
const MOST_ATTEMPTS: u32 = 8;

/// A pass that C2 issued, that has not expired, and whose batch the rules still allow.
pub(crate) struct Pass {
    id: blake3::Hash,
    pub(crate) terms: PassTerms,
    pub(crate) permission: Permission,
    /// By the rules as they are now.
    pub(crate) bounds: Bounds,
    /// For this pass's permits, and for its lists.
    keys: [Secret; 2],
}

impl C2 {
    pub(crate) async fn redeem(
        &self,
        call: &Call<C1>,
        request: &pb::RedeemRequest,
    ) -> Result<pb::Redeemed, Fault> {
        let permission =
            self.open_ticket(call, request.ticket.as_ref(), pb::Protocol::Shares).await?;
        let (shape, batch) = (pb::checked_shape(request.shape.as_ref())?, &permission.claims.batch);
        let (k, mut rows) = (batch.question.k, 0);
        let fewest = if shape.has_invalid_rows() { 1 } else { k as u64 };
        for shard in &request.shards {
            if shard.first_row != rows || !(fewest..=u32::MAX.into()).contains(&shard.rows) {
                return Err(Fault::invalid(
                    "malformed message: shards that do not follow each other",
                ));
            }
            rows += shard.rows;
        }
        if !shape.format().has_lists() || k > Question::MAX_LISTED || rows == 0 {
            return Err(Fault::invalid(
                "malformed message: a batch that cannot be cut into shards",
            ));
        }
        call.note(format!("rows={rows} shards={}", request.shards.len()));
        // The budget must not pay for a batch that can never run.
        let memory = |shard: &pb::Permit| {
            let index = shape.index().filter(|index| shard.first_row < index.stored_rows() as u64);
            let rows = shard.rows as usize;
            let scan =
                index.map_or(Scan::Rows(rows), |index| Scan::Groups(rows / index.group_rows()));
            shares::memory_for(&shape, scan, batch.queries, Product::Sealed)
        };
        let merge =
            shares::merge_memory(&shape, request.shards.len(), batch.queries, batch.question);
        self.daemon
            .admission
            .check_fits(request.shards.iter().map(memory).fold(merge, usize::max))?;
        let expires = unix_now() + self.daemon.config.limits.query_secs.get().as_secs();
        let bounds = access::register(&self.daemon.store, &batch.dataset)
            .update(|access| {
                access::check_shape(access, &batch.table(), &shape)?;
                access::charge_for_pass(access, &permission.claims, rows, unix_now(), expires)?;
                access::bounds(access, &permission.claims, &shape)
            })
            .await?;

        let terms = pb::PassTerms {
            id: random::bytes::<{ ticket::ID_LEN }>().to_vec(),
            claims: permission.encoded_claims().to_vec(),
            expires,
            shape: request.shape.clone(),
            rows,
            shards: request.shards.len() as u32,
            barred: barred_digest(&permission, &bounds).as_bytes().to_vec(),
        }
        .encode_to_vec();
        let [sealing, permits, _] = derive_keys(&permission.keys, &terms);
        let sign = |shard: &pb::Permit| pb::Permit {
            tag: tag(&permits, shard).as_bytes().to_vec(),
            ..shard.clone()
        };
        let sealed = seal::seal(&sealing, &[], &permission.secrets());
        Ok(pb::Redeemed {
            permits: request.shards.iter().map(sign).collect(),
            pass: Some(pb::Pass { terms, sealed }),
        })
    }

    /// Checks the pass that C1 shows, and the rules as they are now.
    pub(crate) async fn admit_pass(&self, call: &Call<C1>, pass: &pb::Pass) -> Result<Pass, Fault> {
        let terms = PassTerms::of(Some(pass))?;
        let (analyst, batch) = (&terms.claims.analyst, &terms.claims.batch);
        call.about_batch(batch)?;
        let keys = self.keys(&batch.dataset, &batch.version).await?;
        let [sealing, permits, lists] = derive_keys(&keys, &pass.terms);
        let secrets = seal::open(&sealing, &[], &pass.sealed).ok_or_else(ticket::forged)?;
        call.note(format!("analyst={analyst}"));
        if terms.expires < unix_now() {
            return Err(Fault::invalid(
                "the query ran longer than C2 allows; ask its operator to raise query_secs",
            ));
        }
        let access = access::register(&self.daemon.store, &batch.dataset).read().await?;
        access::check_rules(&access, analyst, batch)?;
        let bounds = access::bounds(&access, &terms.claims, &terms.shape)?;
        let permission =
            Permission::new(terms.claims.clone(), &terms.encoded_claims, keys, &secrets)?;
        if terms.shape.filters().values > 0
            && barred_digest(&permission, &bounds) != terms.barred[..]
        {
            return Err(Fault::denied(
                "the owner has changed the grant's filter meanwhile; ask again",
            ));
        }
        Ok(Pass {
            id: blake3::hash(&pass.terms),
            terms,
            permission,
            bounds,
            keys: [permits, lists],
        })
    }

    /// Counts an attempt at the shard from this row, or else at the merge.
    pub(crate) fn count_attempt(&self, pass: &Pass, first_row: Option<u64>) -> Result<(), Fault> {
        if self.attempts.admits(format!("{}/{first_row:?}", pass.id).as_bytes(), MOST_ATTEMPTS) {
            return Ok(());
        }
        Err(Fault::denied("C1 has asked too often for one step of this batch; ask again"))
    }
}

impl Pass {
    /// Checks that these parts are a shard of the cut that the pass pins.
    pub(crate) fn check_permit(
        &self,
        permit: &pb::Permit,
        parts: &[pb::opening::Part],
    ) -> Result<(), Fault> {
        let rows: u64 = parts.iter().map(pb::opening::Part::rows).sum();
        let is_pinned = tag(&self.keys[0], permit) == permit.tag[..]
            && ticket::parts_digest(parts) == permit.digest[..]
            && rows == permit.rows;
        if is_pinned { Ok(()) } else { Err(Fault::denied("the shard is not one of this pass's")) }
    }

    pub(crate) fn seal_list(&self, permit: &pb::Permit, attempt: u32, list: &[u32]) -> Vec<u8> {
        let context = context(permit.first_row, permit.rows, attempt);
        seal::seal(&self.keys[1], &context, &ticket::share_to_bytes(list))
    }

    /// Opens the lists of a merge, which must cover the table once, in row order.
    pub(crate) fn open_lists(
        &self,
        lists: &[pb::SealedList],
    ) -> Result<Vec<Zeroizing<Vec<u32>>>, Fault> {
        let batch = &self.terms.claims.batch;
        let (words, mut covered) =
            (shares::list_words(&self.terms.shape, batch.question, batch.queries), 0);
        let not_covered = || Fault::denied("the lists do not cover the table once");
        let open = |list: &pb::SealedList| {
            let share = seal::open(
                &self.keys[1],
                &context(list.first_row, list.rows, list.attempt),
                &list.sealed,
            )
            .and_then(|bytes| ticket::share_from_bytes(&bytes, words))
            .ok_or_else(|| {
                Fault::denied("a list was not sealed by C2 for this pass and these rows")
            })?;
            if list.first_row != covered {
                return Err(not_covered());
            }
            covered += list.rows;
            Ok(share)
        };
        let shares = lists.iter().map(open).collect::<Result<_, _>>()?;
        if covered == self.terms.rows { Ok(shares) } else { Err(not_covered()) }
    }
}

/// C1 reads a pass's terms, and must not learn the filter, nor whether there is one.
fn barred_digest(permission: &Permission, bounds: &Bounds) -> blake3::Hash {
    let key = Secret::derive("ppknn 3 barred", &permission.secrets());
    blake3::keyed_hash(
        key.expose(),
        &Vec::from_iter(bounds.barred.iter().map(|&bit| u8::from(bit))),
    )
}

/// The keys of one pass: for its own seal, its permits and its lists.
fn derive_keys(keys: &Keys, terms: &[u8]) -> [Secret; 3] {
    let material = Zeroizing::new([&keys.tickets.expose()[..], terms].concat());
    ["ppknn 2 pass", "ppknn 2 shard permit", "ppknn 2 shard list"]
        .map(|purpose| Secret::derive(purpose, &material))
}

fn tag(key: &Secret, permit: &pb::Permit) -> blake3::Hash {
    blake3::keyed_hash(
        key.expose(),
        &[context(permit.first_row, permit.rows, 0), permit.digest.clone()].concat(),
    )
}

fn context(first_row: u64, rows: u64, attempt: u32) -> Vec<u8> {
    [first_row, rows, attempt.into()].map(u64::to_le_bytes).concat()
}
