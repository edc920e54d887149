//! A run of whole spans.

use std::ops::Range;

use ppknn_protocol::Shape;
use ppknn_protocol::shares::{Product, Scan};
use ppknn_wire::pb::opening::Part;
use ppknn_wire::pb::{self, Piece};
use ppknn_wire::scan::Segment;
use ppknn_wire::ticket;

#[derive(Clone, Default)]
pub(crate) struct Shard {
    pub(crate) first_row: u64,
    /// The stored ones, and those of them that are removed.
    pub(crate) rows: usize,
    pub(crate) dead: usize,
    pub(crate) pieces: Vec<Piece>,
    /// How many segments each span has.
    pub(crate) spans: Vec<u32>,
    /// Whether its spans are groups of an index.
    pub(crate) is_indexed: bool,
}

impl Shard {
    /// The same from one batch to the next.
    pub(crate) fn name(&self, version: &str) -> String {
        format!("{version}/{}", self.first_row)
    }

    pub(crate) fn living(&self) -> usize {
        self.rows - self.dead
    }

    pub(crate) fn scan(&self) -> Scan {
        if self.is_indexed { Scan::Groups(self.spans.len()) } else { Scan::Rows(self.living()) }
    }

    pub(crate) fn product(&self, shape: &Shape) -> Product {
        if self.scan() == Scan::Rows(0) {
            Product::Digits
        } else {
            Product::for_scan(shape, self.scan())
        }
    }

    /// What C2 pins in a pass.
    pub(crate) fn outline(&self) -> pb::Permit {
        let digest = ticket::parts_digest(self.parts()).as_bytes().to_vec();
        pb::Permit { first_row: self.first_row, rows: self.rows as u64, digest, tag: Vec::new() }
    }

    /// Each run of its spans that hold any of the `wanted` stored rows, which rise. All keep its name.
    pub(crate) fn spans_with(&self, wanted: &[Range<u64>]) -> Vec<Self> {
        let pieces =
            self.pieces.iter().filter_map(|piece| Some((piece.part.as_ref()?, piece.earlier)));
        let mut segments =
            pieces.flat_map(|piece| piece.0.segments().map(move |each| (piece, each)));
        let (mut runs, mut first, mut goes_on) = (Vec::<Self>::new(), self.first_row, false);
        for &count in &self.spans {
            let span = Vec::from_iter(segments.by_ref().take(count as usize));
            let end = first + span.iter().map(|each| u64::from(each.1.rows)).sum::<u64>();
            let next = wanted.get(wanted.partition_point(|rows| rows.end <= first));
            let is_wanted = next.is_some_and(|rows| rows.start < end);
            if is_wanted && !goes_on {
                runs.push(Self {
                    first_row: self.first_row,
                    is_indexed: self.is_indexed,
                    ..Self::default()
                });
            }
            if let Some(run) = runs.last_mut().filter(|_| is_wanted) {
                run.spans.push(count);
                span.into_iter().for_each(|(piece, segment)| run.push(piece, segment));
            }
            (first, goes_on) = (end, is_wanted);
        }
        runs
    }

    pub(crate) fn parts(&self) -> impl Iterator<Item = &Part> {
        self.pieces.iter().filter_map(|piece| piece.part.as_ref())
    }

    /// Adds the next segment, of a part before whose file there were `earlier` rows.
    pub(super) fn push(&mut self, (part, earlier): (&Part, u32), segment: Segment) {
        (self.rows, self.dead) =
            (self.rows + segment.rows as usize, self.dead + segment.dead.len());
        match self.pieces.last_mut().and_then(|piece| piece.part.as_mut()) {
            Some(last) if segment.number > 0 => last.push(segment),
            _ => self.pieces.push(Piece { part: Some(part.starting_with(segment)), earlier }),
        }
    }
}
