//! Issuing and redeeming tickets. A ticket carries its own secrets, so any replica can serve it.

use std::sync::Arc;

use ppknn_crypto::{Secret, random, seal};
use ppknn_daemon::Call;
use ppknn_daemon::audience::{Analyst, C1};
use ppknn_protocol::Shape;
use ppknn_protocol::shares::Bounds;
use ppknn_wire::ticket::{self, Batch, Claims};
use ppknn_wire::{Fault, pb, unix_now};
use prost::Message;
use zeroize::Zeroizing;

use crate::keys::Keys;
use crate::{C2, access};

/// A ticket that C2 issued.
pub(crate) struct Permission {
    pub(crate) claims: Claims,
    pub(crate) keys: Arc<Keys>,
    /// Under the `shares` protocol.
    pub(crate) query_seed: Option<Secret>,
    answer_key: Secret,
    encoded_claims: Vec<u8>,
}

impl Permission {
    /// `secrets` are what a ticket or a pass had under its seal.
    pub(crate) fn new(
        claims: Claims,
        encoded: &[u8],
        keys: Arc<Keys>,
        secrets: &[u8],
    ) -> Result<Self, Fault> {
        let (answer_key, seed) =
            secrets.split_at_checked(Secret::LEN).ok_or_else(ticket::forged)?;
        Ok(Self {
            answer_key: Secret::from_slice(answer_key).ok_or_else(ticket::forged)?,
            query_seed: Secret::from_slice(seed),
            encoded_claims: encoded.to_vec(),
            claims,
            keys,
        })
    }

    pub(crate) fn secrets(&self) -> Zeroizing<Vec<u8>> {
        let seed = self.query_seed.as_ref().map_or(&[][..], |seed| seed.expose());
        Zeroizing::new([self.answer_key.expose(), seed].concat())
    }

    pub(crate) fn encoded_claims(&self) -> &[u8] {
        &self.encoded_claims
    }

    /// Seals C2's share of the answers for the analyst alone.
    pub(crate) fn seal_share(&self, share: &[u32]) -> Vec<u8> {
        seal::seal(&self.answer_key, &self.encoded_claims, &ticket::share_to_bytes(share))
    }
}

impl C2 {
    pub(crate) async fn issue_ticket(
        &self,
        call: &Call<Analyst>,
        request: &pb::TicketRequest,
    ) -> Result<pb::IssuedTicket, Fault> {
        let batch = Batch::check(request.batch.as_ref())?;
        call.about_batch(&batch)?;
        let seed_len = if batch.protocol == pb::Protocol::Shares { Secret::LEN } else { 0 };
        if request.query_seed.len() != seed_len {
            return Err(Fault::invalid("malformed message: a bad query seed"));
        }
        let access = access::register(&self.daemon.store, &batch.dataset).read().await?;
        access::permit(&access, call.name(), &batch)?;
        let keys = self.keys(&batch.dataset, &batch.version).await?;

        let claims = pb::Claims {
            id: random::bytes::<{ ticket::ID_LEN }>().to_vec(),
            analyst: call.name().to_owned(),
            expires: unix_now() + self.daemon.config.limits.ticket_secs.get().as_secs(),
            batch: request.batch.clone(),
        }
        .encode_to_vec();
        let answer_key = Secret::random();
        let secrets = Zeroizing::new([answer_key.expose(), &request.query_seed[..]].concat());
        let sealed = seal::seal(&keys.tickets, &claims, &secrets);
        let ticket = Some(pb::Ticket { claims, sealed });
        Ok(pb::IssuedTicket { ticket, answer_key: answer_key.expose().to_vec() })
    }

    /// Checks the ticket that C1 shows.
    pub(crate) async fn verify(
        &self,
        call: &Call<C1>,
        ticket: Option<&pb::Ticket>,
        protocol: pb::Protocol,
    ) -> Result<Permission, Fault> {
        let permission = self.open_ticket(call, ticket, protocol).await?;
        access::check_expiry(&permission.claims, unix_now())?;
        Ok(permission)
    }

    /// Checks all but its expiry.
    pub(crate) async fn open_ticket(
        &self,
        call: &Call<C1>,
        ticket: Option<&pb::Ticket>,
        protocol: pb::Protocol,
    ) -> Result<Permission, Fault> {
        let ticket = ticket.ok_or_else(ticket::forged)?;
        let claims = Claims::of(ticket)?;
        call.about_batch(&claims.batch)?;
        let keys = self.keys(&claims.batch.dataset, &claims.batch.version).await?;
        let secrets = seal::open(&keys.tickets, &ticket.claims, &ticket.sealed)
            .filter(|_| claims.batch.protocol == protocol)
            .ok_or_else(ticket::forged)?;
        call.note(format!("analyst={}", claims.analyst));
        Permission::new(claims, &ticket.claims, keys, &secrets)
    }

    /// Checks C1's sizes and the policy as it is now, and charges the budget. No work starts
    /// before this. Returns what the rules hold it to.
    pub(crate) async fn charge(
        &self,
        claims: &Claims,
        shape: &Shape,
        rows: u64,
    ) -> Result<Bounds, Fault> {
        let pay = |access: &mut pb::Access| {
            access::check_shape(access, &claims.batch.table(), shape)?;
            access::charge(access, claims, rows, unix_now())?;
            access::bounds(access, claims, shape)
        };
        access::register(&self.daemon.store, &claims.batch.dataset).update(pay).await
    }
}
