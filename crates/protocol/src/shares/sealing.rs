//! Some rows of a table, or one group of its index, sealed for the products that give distances.
//!
//! A sealing also has those rows' norms, labels and numbers, so a batch needs nothing else of them.

use bytemuck::{cast_slice, cast_slice_mut};
use ppknn_crypto::Buffer;
use ppknn_mpc::product::Matrix;
use ppknn_mpc::product::fetch::{Entries, Runs};
use ppknn_mpc::product::sealed::{self, Masks, Sealed};
use ppknn_mpc::{Fresh, Supply};

use super::centred;
use super::index::{self, Centres, Clusters};
use super::list::{Detail, runs_of_rows};
use super::sizes::Scan;
use super::table::Table;
use crate::{Channel, Error, Index, Shape};

/// The bytes of a row's norm, label and number.
const TAIL_LEN: usize = 16;

/// The rows that one sealing covers.
#[derive(Clone)]
pub struct Span {
    cover: blake3::Hash,
    /// The masks and the rows of each matrix, as in [`Sealing`].
    matrices: Vec<(Masks, usize)>,
    /// Set for a group.
    index: Option<Index>,
}

/// One party's copy of a span, sealed.
pub struct Sealing {
    name: blake3::Hash,
    /// The rows, or a group's centres and its clusters. Then the [lists](Detail::listed).
    matrices: Vec<Sealed>,
    is_group: bool,
    /// The [centred norms](centred::norms) of the first matrix's rows.
    pub(super) norms: Buffer<u64>,
    /// Their labels, and then their numbers.
    pub(super) words: Buffer<u32>,
}

impl Span {
    /// The rows that fill a block of the smaller ring.
    pub const BLOCK_ROWS: usize = 2048;

    /// `rows` of one version of a table. `cover` must tell them from any others of it.
    pub fn of_rows(shape: &Shape, version: &str, cover: blake3::Hash, rows: usize) -> Self {
        Self::new((shape, version, cover), rows, None)
    }

    /// The same for one group of its index.
    pub fn of_group(shape: &Shape, version: &str, cover: blake3::Hash, index: Index) -> Self {
        Self::new((shape, version, cover), index.clusters, Some(index))
    }

    fn new(
        (shape, version, cover): (&Shape, &str, blake3::Hash),
        rows: usize,
        index: Option<Index>,
    ) -> Self {
        let masks = Masks::new(centred::params(shape), shape.features(), version.as_bytes());
        let name = |matrix: usize| format!("{version}/{matrix}").into_bytes();
        let mut span = Self { cover, matrices: vec![(masks, rows)], index };
        if let Some(index) = index {
            let masks = Masks::new(index::params(shape), index::columns(shape, index), &name(1));
            span.matrices.push((masks, index.room));
        }
        for (runs, entries) in span.lists(shape) {
            span.matrices.push(runs.sealing(entries, &name(span.matrices.len())));
        }
        span
    }

    fn lists(&self, shape: &Shape) -> Vec<(Runs, Entries)> {
        let runs = |entries| match self.index {
            Some(index) => index::runs(index, 1, entries),
            None => runs_of_rows(entries, self.matrices[0].1),
        };
        let listed =
            Detail::listed(shape, self.index.is_some()).map(|detail| detail.entries(shape));
        listed.map(|entries| (runs(entries), entries)).collect()
    }

    /// The bytes of its sealing, in memory or stored.
    pub fn memory(&self) -> usize {
        let lens = self.matrices.iter().flat_map(|(masks, rows)| masks.part_lens(*rows));
        lens.fold(TAIL_LEN * self.matrices[0].1, usize::saturating_add)
    }

    /// Runs this party's half, on its share of just these rows. It always takes new keys.
    pub fn seal(&self, channel: &mut dyn Channel, table: &Table) -> Result<Sealing, Error> {
        self.seal_with(channel, &Fresh, table)
    }

    /// Reads back what [`Sealing::public_parts`] and [`Sealing::secret_part`] gave.
    pub fn open(&self, mut public: &[u8], mut secret: &[u8]) -> Option<Sealing> {
        let rows = self.matrices[0].1;
        let tails = secret.split_off(..rows.checked_mul(TAIL_LEN)?)?;
        let matrices = self.matrices.iter().map(|&(masks, rows)| {
            let [public_len, secret_len] = masks.part_lens(rows);
            let parts = (public.split_off(..public_len)?, secret.split_off(..secret_len)?);
            Sealed::from_parts(masks, rows, parts.0, parts.1)
        });
        let matrices = matrices.collect::<Option<Vec<_>>>()?;
        let (mut norms, mut words) = (Buffer::zeroed(rows), Buffer::zeroed(2 * rows));
        cast_slice_mut(&mut norms).copy_from_slice(&tails[..8 * rows]);
        cast_slice_mut(&mut words).copy_from_slice(&tails[8 * rows..]);
        let sealing = self.sealing(matrices, norms, words);
        (public.is_empty() && secret.is_empty()).then_some(sealing)
    }

    /// Whether it is a group of an index.
    pub fn is_group(&self) -> bool {
        self.index.is_some()
    }

    /// Whether `sealing` is one of these rows.
    pub fn is_covered_by(&self, sealing: &Sealing) -> bool {
        self.matrices.len() == sealing.matrices.len()
            && self.name(&sealing.matrices) == sealing.name
    }

    pub(super) fn seal_with(
        &self,
        channel: &mut dyn Channel,
        supply: &dyn Supply,
        table: &Table,
    ) -> Result<Sealing, Error> {
        let rows = self.matrices[0].1;
        if table.rows() != self.index.map_or(rows, |index| index.group_rows()) || rows == 0 {
            return Err(Error::Invalid("these are not the rows to seal"));
        }
        let (norms, columns) = (centred::norms(table), [0, 1].map(|word| table.label_column(word)));
        let mut matrices = Vec::new();
        let mut seal = |matrix: &dyn Matrix| {
            let masks = self.matrices[matrices.len()].0;
            sealed::seal(channel, supply, masks, matrix).map(|sealed| matrices.push(sealed))
        };
        if let Some(index) = self.index {
            seal(&Centres(table, index))?;
            seal(&Clusters { table, index, norms: &norms })?;
        } else {
            seal(table)?;
        }
        for (runs, entries) in self.lists(table.shape()) {
            let first = self.index.map_or(0, |index| index.clusters);
            seal(&runs.matrix(entries, &table.words(first, entries.len)))?;
        }
        let words = Buffer::from_fn(2 * rows, |at| columns[at / rows][at % rows] as u32);
        Ok(self.sealing(matrices, norms[..rows].into(), words))
    }

    fn sealing(&self, matrices: Vec<Sealed>, norms: Buffer<u64>, words: Buffer<u32>) -> Sealing {
        Sealing {
            name: self.name(&matrices),
            matrices,
            is_group: self.index.is_some(),
            norms,
            words,
        }
    }

    /// The public keys are sums of both parties' fresh halves. A cheat can force a sum, and so repeat
    /// a name, which spoils answers; no key or nonce may come from one.
    fn name(&self, matrices: &[Sealed]) -> blake3::Hash {
        let mut hasher = blake3::Hasher::new_derive_key("ppknn 3 sealing");
        hasher.update(self.cover.as_bytes());
        for matrix in matrices {
            hasher.update(matrix.public_parts()[0]);
        }
        hasher.finalize()
    }
}

impl Sealing {
    /// The same in both clouds just if their copies belong together.
    pub fn name(&self) -> blake3::Hash {
        self.name
    }

    /// The ciphertexts, which both clouds hold, to be stored one after the other.
    pub fn public_parts(&self) -> Vec<&[u8]> {
        self.matrices.iter().flat_map(Sealed::public_parts).collect()
    }

    /// This party's shares and halves of keys.
    pub fn secret_part(&self) -> Buffer<u8> {
        let shares = [cast_slice(&self.norms), cast_slice(&self.words)].into_iter();
        Buffer::concat(&Vec::from_iter(shares.chain(self.matrices.iter().map(Sealed::secret_part))))
    }

    /// Its rows, or a group's centres.
    pub(super) fn rows(&self) -> &Sealed {
        &self.matrices[0]
    }

    /// A group's.
    pub(super) fn clusters(&self) -> Option<&Sealed> {
        self.matrices.get(1).filter(|_| self.is_group)
    }

    /// One of those that it [lists](Detail::listed).
    pub(super) fn list(&self, detail: Detail) -> &Sealed {
        &self.matrices[if self.is_group { 2 + detail as usize } else { 1 }]
    }
}

/// The bytes of the sealings of a table or a shard, in memory or stored.
pub fn sealed_memory(shape: &Shape, scan: Scan) -> usize {
    let cover = blake3::Hash::from_bytes([0; 32]);
    match (scan, shape.index()) {
        (Scan::Groups(groups), Some(index)) => {
            groups * Span::of_group(shape, "", cover, index).memory()
        }
        _ => {
            let span = Span::of_rows(shape, "", cover, scan.ranked(shape));
            // Each span's list ends in a whole run, which at worst doubles it.
            span.memory()
                + span.matrices[1..]
                    .iter()
                    .map(|(masks, rows)| masks.part_lens(*rows)[0])
                    .sum::<usize>()
        }
    }
}
