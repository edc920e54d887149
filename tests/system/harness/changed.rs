//! An analyst who has replaced his client, and sends whatever he likes.

use ppknn_crypto::paillier::PublicKey;
use ppknn_crypto::{Secret, seal};
use ppknn_protocol::{Ask, Shape};
use ppknn_wire::pb::classify_reply::Step;
use ppknn_wire::{Fault, pb, ticket};
use prost::Message;

use super::{Deployment, Peer};

const SALT: [u8; ticket::SALT_LEN] = [3; ticket::SALT_LEN];

pub(crate) struct ChangedClient {
    c1: Peer,
    c2: Peer,
    table: pb::VersionRef,
    pub(crate) codebook: pb::Codebook,
    pub(crate) shape: Shape,
    /// Of the pad on all his queries.
    pub(crate) seed: Secret,
}

/// A request with its ticket.
pub(crate) struct Paid {
    pub(crate) request: pb::ClassifyRequest,
    answer_key: Secret,
}

impl ChangedClient {
    pub(crate) fn open(deployment: &Deployment, dataset: &str) -> Self {
        let [c1, c2] = [&deployment.c1, &deployment.c2].map(|each| deployment.peer("bob", each));
        let (table, header) = (deployment.version(dataset), deployment.header(dataset));
        let key: pb::CodebookKey = c2.call("GetCodebookKey", &table).unwrap();
        let context = format!("ppknn codebook/{dataset}/{}", table.version);
        let key = Secret::from_slice(&key.key).unwrap();
        let plain = seal::open(&key, context.as_bytes(), &header.sealed_codebook).unwrap();
        let codebook = pb::Codebook::decode(plain.as_slice()).unwrap();
        let shape = pb::checked_shape(header.shape.as_ref()).unwrap();
        Self { c1, c2, table, codebook, shape, seed: Secret::random() }
    }

    pub(crate) fn public_key(&self) -> PublicKey {
        PublicKey::from_bytes(&self.codebook.public_key).unwrap()
    }

    /// One query under `shares`.
    pub(crate) fn batch(&self, k: usize, ask: Ask) -> pb::Batch {
        pb::Batch {
            table: Some(self.table.clone()),
            protocol: pb::Protocol::Shares.into(),
            k: k as u64,
            queries: 1,
            votes: ask == Ask::Votes,
            weighted: ask == Ask::Weighted,
            neighbours: ask.is_list(),
            columns: ask == Ask::Columns,
            commitment: Vec::new(),
        }
    }

    pub(crate) fn pay(&self, mut batch: pb::Batch, queries: &[u8]) -> Result<Paid, Fault> {
        batch.commitment = ticket::commitment(&SALT, queries).as_bytes().to_vec();
        let has_seed = batch.protocol() == pb::Protocol::Shares;
        let query_seed = if has_seed { self.seed.expose().to_vec() } else { Vec::new() };
        let wanted = pb::TicketRequest { batch: Some(batch), query_seed };
        let issued: pb::IssuedTicket = self.c2.call("IssueTicket", &wanted)?;
        let request = pb::ClassifyRequest {
            ticket: issued.ticket.clone(),
            encrypted_queries: queries.to_vec(),
            salt: SALT.into(),
        };
        Ok(Paid { request, answer_key: Secret::from_slice(&issued.answer_key).unwrap() })
    }

    /// All that C1 and C2 tell him of the answers: a share from each.
    pub(crate) fn shares(&self, paid: &Paid) -> Result<[Vec<u32>; 2], Fault> {
        let reply: pb::ClassifyReply = self.c1.call("Classify", &paid.request)?;
        let Some(Step::Answer(answer)) = reply.step else { panic!("no answer came") };
        let claims = &paid.request.ticket.as_ref().unwrap().claims;
        let from_c2 = seal::open(&paid.answer_key, claims, &answer.sealed_c2_share).unwrap();
        let words = answer.c1_share.len() / 4;
        Ok([&answer.c1_share[..], &from_c2[..]]
            .map(|bytes| ticket::share_from_bytes(bytes, words).unwrap().to_vec()))
    }

    /// The words of the answers.
    pub(crate) fn ask(&self, batch: pb::Batch, queries: &[u8]) -> Result<Vec<u32>, Fault> {
        let [from_c1, from_c2] = self.shares(&self.pay(batch, queries)?)?;
        Ok(from_c1.iter().zip(from_c2).map(|(one, other)| one.wrapping_add(other)).collect())
    }
}
