//! The seed of one part's pad, sealed by the owner for C2, as format 3 has it.
//!
//! C1 keeps it and shows it to C2, but can neither open it, nor change what it is the seed of.

use ppknn_crypto::{Secret, seal};
use ppknn_protocol::Shape;
use zeroize::Zeroizing;

use crate::{pb, scan};

/// The length of a sealed seed: a nonce, the seed, two numbers and a tag.
pub const SEALED_LEN: usize = 24 + Secret::LEN + 16 + 16;

/// The table that seeds belong to, and the key that only its owner and C2 have.
pub struct Seeds<'a> {
    /// What seals them.
    pub key: &'a Secret,
    /// The version.
    pub table: &'a pb::VersionRef,
    /// Its sizes.
    pub shape: &'a Shape,
}

/// How a part's rows are cut, unless they are an index, whose shape says it.
#[derive(Clone, Copy)]
pub struct Segments {
    /// The part's rows.
    pub rows: u64,
    /// Those of each segment but the last.
    pub each: u64,
}

impl Seeds<'_> {
    /// Seals the seed of the part with this id.
    pub fn seal(&self, part: &str, seed: &Secret, Segments { rows, each }: Segments) -> Vec<u8> {
        let plain = [&seed.expose()[..], &rows.to_le_bytes(), &each.to_le_bytes()].concat();
        seal::seal(self.key, &self.context(part), &Zeroizing::new(plain))
    }

    /// The seed of some segments, if the owner sealed it for a part that has them.
    pub fn open(&self, part: &pb::opening::Part) -> Option<Secret> {
        let plain = seal::open(self.key, &self.context(&part.id), &part.encrypted_seed)?;
        let (seed, &[rows, each]) = (plain.get(..Secret::LEN)?, plain[Secret::LEN..].as_chunks().0)
        else {
            return None;
        };
        let [rows, each] = [rows, each].map(u64::from_le_bytes);
        let real = |index: u64| rows.saturating_sub(index.saturating_mul(each)).min(each);
        let mut claimed = (u64::from(part.first_segment)..).zip(&part.segment_rows);
        let is_real = match scan::is_indexed((&self.table.version, self.shape), part) {
            true => scan::count_groups(self.shape, part).is_some(),
            false => claimed.all(|(index, &rows)| rows > 0 && real(index) == u64::from(rows)),
        };
        is_real.then(|| Secret::from_slice(seed))?
    }

    fn context(&self, part: &str) -> Vec<u8> {
        let (pb::VersionRef { dataset, version }, shape) =
            (self.table, pb::shape_digest(self.shape));
        format!("ppknn 3 seed/{dataset}/{version}/{shape}/{part}").into_bytes()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_seed_opens_only_for_its_own_version_part_shape_and_segments() {
        let (key, other_key, seed) = (&Secret::random(), &Secret::random(), Secret::random());
        let [table, other_table] =
            ["a", "b"].map(|id| pb::VersionRef { dataset: "d".into(), version: id.into() });
        let [shape, other_shape] = [8, 9].map(|bits| Shape::new(vec![4], bits, 2).unwrap());
        let seeds = Seeds { key, table: &table, shape: &shape };
        let part = pb::opening::Part {
            encrypted_seed: seeds.seal("p", &seed, Segments { rows: 25, each: 10 }),
            segment_rows: vec![10, 5],
            first_segment: 1,
            id: "p".into(),
            dead: Vec::new(),
        };
        assert_eq!(part.encrypted_seed.len(), SEALED_LEN);
        assert_eq!(seeds.open(&part).unwrap().expose(), seed.expose());
        for others in [
            Seeds { key: other_key, ..seeds },
            Seeds { table: &other_table, ..seeds },
            Seeds { shape: &other_shape, ..seeds },
        ] {
            assert!(others.open(&part).is_none());
        }
        for wrong in [
            pb::opening::Part { id: "q".into(), ..part.clone() },
            pb::opening::Part { first_segment: 0, ..part.clone() },
            pb::opening::Part { segment_rows: vec![9], ..part.clone() },
            pb::opening::Part { segment_rows: vec![10, 5, 0], ..part.clone() },
        ] {
            assert!(seeds.open(&wrong).is_none());
        }
    }
}
