//! C2's share of a table is the pad that the owner took off C1's, regenerated from its seeds.

use std::sync::Arc;

use ppknn_daemon::compute;
use ppknn_protocol::Shape;
use ppknn_protocol::shares::{self, Table};
use ppknn_wire::pb::opening::Part;
use ppknn_wire::{Fault, pb};
use prost::Message;

use crate::C2;
use crate::keys::{self, Keys};
use crate::tickets::Permission;

impl C2 {
    /// The class codes, and the rows of `parts`.
    pub(crate) async fn table(
        &self,
        permission: &Permission,
        shape: Shape,
        codes_seed: Vec<u8>,
        parts: Vec<Part>,
    ) -> Result<Arc<Table>, Fault> {
        let (batch, keys) = (&permission.claims.batch, permission.keys.clone());
        let rows =
            parts.iter().flat_map(|part| &part.segment_rows).map(|&rows| rows as usize).sum();
        let weight = shares::table_memory(&shape, rows);
        let contents =
            pb::Opening { shape: Some((&shape).into()), codes_seed, parts, ..Default::default() };
        let digest = blake3::hash(&contents.encode_to_vec());
        let name = format!("{}{digest}", keys::cache_key(&batch.dataset, &batch.version));
        self.tables.get(&name, weight, compute(move || regenerate(&keys, shape, &contents))).await
    }
}

pub(crate) fn count_rows(parts: &[Part]) -> Result<usize, Fault> {
    let segments = parts.iter().flat_map(|part| &part.segment_rows);
    let rows: u64 = segments.clone().map(|&rows| u64::from(rows)).sum();
    if rows > Shape::MAX_ROWS as u64 || segments.min().is_none_or(|&rows| rows == 0) {
        return Err(Fault::invalid("malformed message: a bad list of segments"));
    }
    Ok(rows as usize)
}

fn regenerate(keys: &Keys, shape: Shape, contents: &pb::Opening) -> Result<Table, Fault> {
    let mut table = Table::from_seed(shape, &keys.seed(&contents.codes_seed)?);
    for part in &contents.parts {
        let seed = keys.seed(&part.encrypted_seed)?;
        for (segment, &rows) in (u64::from(part.first_segment)..).zip(&part.segment_rows) {
            table.push_seeded(rows as usize, &seed, segment);
        }
    }
    Ok(table)
}
