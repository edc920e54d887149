//! From distances to the columns of each query's list.

use std::ops::Range;

use ppknn_crypto::Buffer;
use ppknn_mpc::Session;
use ppknn_mpc::product::fetch::{Entries, Runs};
use ppknn_mpc::product::pick::Pick;

use super::Work;
use crate::Error;
use crate::shares::beam::{self, Search};
use crate::shares::index::Choice;
use crate::shares::kit::Kit;
use crate::shares::list::Detail;
use crate::shares::point::Points;
use crate::shares::sizes::Sizes;
use crate::shares::table::share_bits;

impl Work {
    /// The columns of a [list](crate::shares::list::List). Returned words are fetched, and else the search carries the details.
    pub(super) fn nearest_rows(
        &self,
        session: &mut Session,
        search: (&Search<impl Pick>, Kit),
        distances: Buffer<u64>,
        pass: &Range<usize>,
    ) -> Result<Vec<Buffer<u64>>, Error> {
        let sizes @ Sizes { shape, rows, question, .. } = self.sizes()?;
        let (widths, lengths) = (sizes.carried().widths, [distances.len() / pass.len(), rows]);
        let mut columns =
            vec![(filled(distances, lengths, session.party.share_of(shape.penalty())), widths[0])];
        let Some((Runs { bits, .. }, entries)) = sizes.fetched() else {
            columns.extend(
                (1..widths.len()).map(|at| (filled(self.column(at, pass), lengths, 0), widths[at])),
            );
            return beam::nearest(session, search, [rows, question.k], columns, None);
        };
        let (mut places, mut runs) = (Vec::with_capacity(rows), Runs { bits, count: 0 });
        for len in self.sealings.iter().map(|sealing| sealing.norms.len()) {
            places.extend(
                (0..len).map(|row| session.party.share_of(((runs.count << bits) + row) as u64)),
            );
            runs.count += Runs::of(bits, len).count;
        }
        columns.push((filled(places[..].into(), lengths, 0), runs.place_width()));
        let found = beam::nearest(session, search, [rows, question.k], columns, None)?;
        self.with_details(session, found, (runs, entries))
    }

    /// The same in an index, where all details are fetched.
    pub(super) fn nearest_in_clusters(
        &self,
        session: &mut Session,
        search: (&Search<impl Pick>, Kit),
        choice: &Choice,
        points: &Points,
    ) -> Result<Vec<Buffer<u64>>, Error> {
        let sizes @ Sizes { shape, rows, question, .. } = self.sizes()?;
        let (runs, entries) = sizes.fetched().expect("a step on groups fetches");
        let groups: Vec<_> = self.sealings.iter().filter_map(|each| each.clusters()).collect();
        let distances = vec![(choice.distances(session, &groups, points)?, share_bits(shape))];
        let places = Some((choice.places(session, runs)?, runs.place_width()));
        let found = beam::nearest(session, search, [rows, question.k], distances, places)?;
        self.with_details(session, found, (runs, entries))
    }

    /// Turns distances and places into distances and details.
    fn with_details(
        &self,
        session: &mut Session,
        mut columns: Vec<Buffer<u64>>,
        (runs, entries): (Runs, Entries),
    ) -> Result<Vec<Buffer<u64>>, Error> {
        let parts: Vec<_> =
            self.sealings.iter().map(|each| each.list(Detail::of(self.question.ask))).collect();
        let words = runs.fetch(session, (entries, &parts), &columns.swap_remove(1))?;
        let column =
            |word| Buffer::from_fn(words.len() / entries.len, |at| words[at * entries.len + word]);
        columns.extend((0..entries.len).map(column));
        Ok(columns)
    }
}

/// Each run of `real` values, filled up to `rows`.
fn filled(values: Buffer<u64>, [real, rows]: [usize; 2], filling: u64) -> Buffer<u64> {
    if real == rows {
        return values;
    }
    Buffer::from_fn(values.len() / real * rows, |at| match at % rows {
        row if row < real => values[at / rows * real + row],
        _ => filling,
    })
}
