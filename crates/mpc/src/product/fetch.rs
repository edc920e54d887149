//! Fetches entries of a long sealed list by their shared places, for traffic that grows like the
//! root of its length.
//!
//! The list is cut into runs, and sealed with one column for each place within a run. A product
//! with the one-hot of a place's low bits gives that entry of every run, and gates pick the run.

use std::ops::Range;

use ppknn_crypto::Buffer;

use super::Matrix;
use super::sealed::{self, Masks, Params, Sealed};
use crate::gates::to_numbers_cost;
use crate::gates::{Carry, bits, is_negative_cost, one_hots, one_hots_cost, scale, scale_cost};
use crate::packing::pack_flags;
use crate::{Cost, Error, Fields, Session};

/// What the entries of a list are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entries {
    /// The numbers of each.
    pub len: usize,
    /// The width of those.
    pub width: usize,
}

/// How lists are cut. A place is its run's index times the length of a run, plus its own within.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Runs {
    /// A run has `2^bits` entries, 2 or more.
    pub bits: usize,
    /// How many there are. Each sealed part of a list starts a new one.
    pub count: usize,
}

impl Runs {
    /// The runs of one part with so many entries.
    pub fn of(bits: usize, entries: usize) -> Self {
        Self { bits, count: entries.div_ceil(1 << bits) }
    }

    /// The width of a place's shares.
    pub fn place_width(&self) -> usize {
        self.bits + self.count.max(2).next_power_of_two().ilog2() as usize
    }

    /// The numbers that are in memory for one place.
    pub fn cells(&self, entries: Entries) -> usize {
        (1 << self.bits) + self.count * entries.len
    }

    /// The masks that `name` stands for, and the rows of the sealed matrix.
    pub fn sealing(&self, entries: Entries, name: &[u8]) -> (Masks, usize) {
        let masks = Masks::new(Params::for_one_hot(entries.width), 1 << self.bits, name);
        (masks, self.count * entries.len)
    }

    /// The matrix to seal for a part, whose numbers lie entry after entry.
    pub fn matrix(self, entries: Entries, numbers: &[u32]) -> impl Matrix {
        Folded { runs: self, len: entries.len, numbers }
    }

    /// What [`fetch`](Self::fetch) takes for so many `places`.
    pub fn cost(&self, places: usize, Entries { len, width }: Entries) -> Cost {
        let (place_width, params) = (self.place_width(), Params::for_one_hot(width));
        is_negative_cost(places.next_multiple_of(64) * place_width, place_width, Carry::Tree)
            + one_hots_cost(places, [self.bits, place_width - self.bits])
            + to_numbers_cost(places << self.bits, params.modulus_bits())
            + params.multiply_cost(self.count * len, 1 << self.bits, places)
            + scale_cost(places * self.count, len * width)
    }

    /// The entry at each of some shared places, in the list that `parts` make up.
    pub fn fetch(
        &self,
        session: &mut Session,
        (Entries { len, width }, parts): (Entries, &[&Sealed]),
        places: &[u64],
    ) -> Result<Buffer<u64>, Error> {
        let planes = bits(session, places, 0..self.place_width())?;
        let (places, runs) = (places.len(), self.count);
        let [within, of_run] = one_hots(session, planes.split_at(self.bits).into(), places)?;
        let (params, marks) = (Params::for_one_hot(width), pack_flags(&within));
        let scalars = sealed::scalars_of_bits(session, params, &marks, within.len())?;
        let candidates = sealed::multiply_each(session, &vec![parts; places], &scalars)?;

        let (fields, marked) = (Fields::new(&[(len, width)]), of_run.len() / places);
        let (words, mut entries) = (fields.words(), Buffer::zeroed(places * len));
        let [mut packed, mut picked] = [runs, 1].map(|each| Buffer::zeroed(places * each * words));
        packed.chunks_mut(words).zip(candidates.chunks(len)).for_each(|(x, y)| fields.fill(x, y));
        scale(
            session,
            &Buffer::from_fn(places * runs, |at| of_run[at / runs * marked + at % runs]),
            &fields,
            |at| &packed[at * words..][..words],
            |at, product| fields.add_to(&mut picked[at / runs * words..], product),
        )?;
        picked.chunks(words).zip(entries.chunks_mut(len)).for_each(|(x, y)| fields.read(x, y));
        Ok(entries)
    }
}

/// A row for each run and number of an entry. The last run ends in zeros.
struct Folded<'a> {
    runs: Runs,
    len: usize,
    numbers: &'a [u32],
}

impl Matrix for Folded<'_> {
    fn rows(&self) -> usize {
        self.runs.count * self.len
    }

    fn columns(&self) -> usize {
        1 << self.runs.bits
    }

    fn read(&self, rows: Range<usize>, columns: Range<usize>, output: &mut [u64]) {
        for (row, output) in rows.zip(output.chunks_mut(columns.len())) {
            let (first, number) = ((row / self.len) << self.runs.bits, row % self.len);
            for (column, output) in columns.clone().zip(output) {
                let at = (first + column) * self.len + number;
                *output = self.numbers.get(at).map_or(0, |&share| share.into());
            }
        }
    }
}
