//! What Bob, C1 and C2 must read alike in a ticket and an answer.

use ppknn_protocol::{Ask, Question};
use prost::Message;
use zeroize::Zeroizing;

use crate::pb::{self, required};
use crate::{Fault, names};

/// The length of the salt in a commitment.
pub const SALT_LEN: usize = 32;
/// The length of a ticket's id.
pub const ID_LEN: usize = 16;

/// What a ticket says, well-formed but not yet proved: only C2 can check its seal.
#[derive(Clone, Debug)]
pub struct Claims {
    /// The ticket's random id.
    pub id: Vec<u8>,
    /// Whom it was issued to.
    pub analyst: String,
    /// Seconds since 1970.
    pub expires: u64,
    /// What it allows.
    pub batch: Batch,
}

/// A well-formed description of a batch of queries.
#[derive(Clone, Debug)]
pub struct Batch {
    /// The dataset's name.
    pub dataset: String,
    /// The dataset's version.
    pub version: String,
    /// Never `Unspecified`.
    pub protocol: pb::Protocol,
    /// k, and the kind of answer.
    pub question: Question,
    /// At least one.
    pub queries: usize,
    /// See [`commitment`].
    pub commitment: blake3::Hash,
}

impl Claims {
    /// Reads a ticket's claims.
    pub fn of(ticket: &pb::Ticket) -> Result<Self, Fault> {
        let claims = pb::Claims::decode(ticket.claims.as_slice()).map_err(|_| forged())?;
        if claims.id.len() != ID_LEN || names::check("analyst", &claims.analyst).is_err() {
            return Err(forged());
        }
        let batch = Batch::check(claims.batch.as_ref()).map_err(|_| forged())?;
        Ok(Self { id: claims.id, analyst: claims.analyst, expires: claims.expires, batch })
    }
}

/// What a pass says, well-formed but not yet proved: only C2 can check its seal.
pub struct PassTerms {
    /// Those of the ticket that it was redeemed for.
    pub claims: Claims,
    /// The same, as the ticket had them.
    pub encoded_claims: Vec<u8>,
    /// Seconds since 1970.
    pub expires: u64,
    /// The table's sizes.
    pub shape: ppknn_protocol::Shape,
    /// The table's rows.
    pub rows: u64,
    /// How many shards they are cut into.
    pub shards: usize,
    /// A keyed hash of what the analyst's grant barred.
    pub barred: Vec<u8>,
}

impl PassTerms {
    /// Reads a pass's terms.
    pub fn of(pass: Option<&pb::Pass>) -> Result<Self, Fault> {
        let terms = pb::PassTerms::decode(required(pass, "pass")?.terms.as_slice())
            .map_err(|_| forged())?;
        let ticket = pb::Ticket { claims: terms.claims, sealed: Vec::new() };
        Ok(Self {
            claims: Claims::of(&ticket)?,
            encoded_claims: ticket.claims,
            expires: terms.expires,
            shape: pb::checked_shape(terms.shape.as_ref())?,
            rows: terms.rows,
            shards: terms.shards as usize,
            barred: terms.barred,
        })
    }
}

/// Names the segments of a shard.
pub fn parts_digest<'a>(parts: impl IntoIterator<Item = &'a pb::opening::Part>) -> blake3::Hash {
    let mut hasher = blake3::Hasher::new_derive_key("ppknn 2 shard parts");
    for part in parts {
        let named = pb::opening::Part { encrypted_seed: Vec::new(), ..part.clone() };
        hasher.update(&named.encode_length_delimited_to_vec());
    }
    hasher.finalize()
}

/// The most bytes that C2's share of `words` has under seal.
pub fn sealed_len(words: usize) -> usize {
    words.saturating_mul(4).saturating_add(64)
}

impl Batch {
    /// The version that it is about.
    pub fn table(&self) -> pb::VersionRef {
        pb::VersionRef { dataset: self.dataset.clone(), version: self.version.clone() }
    }

    /// Checks a batch that arrived in a message.
    pub fn check(batch: Option<&pb::Batch>) -> Result<Self, Fault> {
        let batch = required(batch, "batch")?;
        let table = required(batch.table.as_ref(), "dataset")?;
        names::check_version(table)?;
        match (batch.protocol(), batch.queries) {
            (pb::Protocol::Unspecified, _) => return Err(Fault::invalid("unknown protocol")),
            (pb::Protocol::Paillier, 1) | (pb::Protocol::Shares, 1..) => {}
            _ => return Err(Fault::invalid("a batch has the wrong number of queries")),
        }
        if batch.k == 0 {
            return Err(crate::rules::no_neighbour());
        }
        Ok(Self {
            dataset: table.dataset.clone(),
            version: table.version.clone(),
            protocol: batch.protocol(),
            question: Question {
                k: batch.k.try_into().unwrap_or(usize::MAX),
                ask: checked_ask(batch)?,
            },
            queries: batch.queries as usize,
            commitment: blake3::Hash::from_slice(&batch.commitment)
                .map_err(|_| Fault::invalid("malformed message: a bad commitment"))?,
        })
    }
}

fn checked_ask(batch: &pb::Batch) -> Result<Ask, Fault> {
    match (batch.votes, batch.weighted, batch.neighbours) {
        (false, false, false) => Ok(Ask::Label),
        (true, false, false) => Ok(Ask::Votes),
        (true, true, false) => Err(crate::rules::weighted_votes()),
        _ if batch.protocol() == pb::Protocol::Paillier => Err(crate::rules::needs_shares()),
        (false, true, false) => Ok(Ask::Weighted),
        (false, false, true) => Ok(if batch.columns { Ask::Columns } else { Ask::Neighbours }),
        _ => Err(Fault::invalid("malformed message: a batch asks for two kinds of answer")),
    }
}

/// The bytes of both clouds' shares of the answers to a batch, which travel in one message.
pub fn answers_len(words_each: usize, queries: usize) -> usize {
    words_each.saturating_mul(queries).saturating_mul(2 * size_of::<u32>())
}

/// The refusal of a ticket that C2 did not issue.
pub fn forged() -> Fault {
    Fault::denied("the ticket was not issued by C2 for this request")
}

/// Binds a ticket to its encrypted queries. The salt keeps C2, which knows their pad, from
/// testing guesses against the hash.
pub fn commitment(salt: &[u8; SALT_LEN], encrypted_queries: &[u8]) -> blake3::Hash {
    blake3::keyed_hash(salt, encrypted_queries)
}

/// Writes one cloud's share of the answers.
pub fn share_to_bytes(words: &[u32]) -> Zeroizing<Vec<u8>> {
    let mut bytes = Zeroizing::new(Vec::with_capacity(4 * words.len()));
    bytes.extend(words.iter().flat_map(|word| word.to_le_bytes()));
    bytes
}

/// Reads one cloud's share of the answers, which must have `words` words.
pub fn share_from_bytes(bytes: &[u8], words: usize) -> Option<Zeroizing<Vec<u32>>> {
    (bytes.len() == 4 * words).then(|| {
        Zeroizing::new(bytes.as_chunks().0.iter().map(|word| u32::from_le_bytes(*word)).collect())
    })
}
