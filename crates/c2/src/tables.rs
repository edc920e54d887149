//! C2's share of a table is the pad that the owner took off C1's, regenerated from its seeds.

use std::collections::HashSet;
use std::sync::Arc;

use ppknn_crypto::Secret;
use ppknn_daemon::compute;
use ppknn_protocol::Shape;
use ppknn_protocol::shares::{self, Party, Table};
use ppknn_wire::pb::opening::Part;
use ppknn_wire::scan::{Segment, is_indexed};
use ppknn_wire::seeds::Seeds;
use ppknn_wire::{Fault, pb};
use prost::Message;

use crate::C2;
use crate::keys::{self, Keys};

/// All that C2's share of a version follows from, beside its parts.
#[derive(Clone)]
pub(crate) struct Source {
    pub(crate) table: pb::VersionRef,
    /// It has been checked against the access record.
    pub(crate) shape: Shape,
    pub(crate) keys: Arc<Keys>,
    /// The first part's seed, as C1 keeps it.
    pub(crate) codes_seed: Vec<u8>,
}

impl C2 {
    /// The class codes, and the rows of `parts`.
    pub(crate) async fn table(
        &self,
        source: &Source,
        parts: Vec<Part>,
    ) -> Result<Arc<Table>, Fault> {
        let (source, pb::VersionRef { dataset, version }) = (source.clone(), &source.table);
        let weight = shares::table_memory(&source.shape, count_rows(&parts));
        let (shape, codes_seed) = (Some((&source.shape).into()), source.codes_seed.clone());
        let contents = pb::Opening { shape, codes_seed, parts, ..Default::default() };
        let digest = blake3::hash(&contents.encode_to_vec());
        let name = format!("{}{digest}", keys::cache_key(dataset, version));
        self.tables.get(&name, weight, compute(move || source.regenerate(&contents.parts))).await
    }
}

pub(crate) fn count_rows(parts: &[Part]) -> usize {
    parts.iter().map(Part::rows).sum::<u64>() as usize
}

impl Source {
    pub(crate) fn regenerate(&self, parts: &[Part]) -> Result<Table, Fault> {
        let (id, encrypted_seed) = (self.table.version.clone(), self.codes_seed.clone());
        let first = self.seed(&Part { id, encrypted_seed, ..Part::default() })?;
        let (mut table, mut ids) = (Table::from_seed(self.shape.clone(), &first), HashSet::new());
        for part in parts {
            // The first release's parts have no ids.
            if !part.id.is_empty() && !ids.insert(&part.id) {
                return Err(Fault::invalid("malformed message: a part comes twice"));
            }
            let seed = self.seed(part)?;
            let is_group = is_indexed((&self.table.version, &self.shape), part);
            for Segment { number, rows, dead } in part.segments() {
                table.push_seeded(rows as usize, &seed, number.into());
                if is_group { table.void_rows(&dead, Party::C2) } else { table.drop_rows(&dead) }
            }
        }
        Ok(table)
    }

    fn seed(&self, part: &Part) -> Result<Secret, Fault> {
        let Self { table, shape, keys, .. } = self;
        let seed = match shape.format().is_guarded() {
            true => Seeds { key: &keys.for_seeds(), table, shape }.open(part),
            false => keys.paillier_seed(&part.encrypted_seed),
        };
        seed.ok_or_else(|| {
            Fault::corrupt("C1's table is corrupt: it does not match C2's key; upload it again")
        })
    }
}
