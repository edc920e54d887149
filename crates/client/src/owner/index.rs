//! A table with an index.

use std::sync::Arc;

use ppknn_index::Unfit;
use ppknn_message::{Message, Notice, NoticeKind, Setting, Term, Value, message};
use ppknn_table::{EncodeOptions, ReadOptions, Source};

use super::Table;
use super::table::{Indexed, bad};
use crate::error::invalid;
use crate::indexing::Indexing;
use crate::storage::Storage;
use crate::{Error, Event, IndexOptions, IndexSummary, Result};
use ppknn_protocol::Format;

/// Beyond it, the held-out rows are too few to tell.
const RECALLS: std::ops::RangeInclusive<f64> = 0.5..=0.999;

impl Table {
    /// As [`read`](Self::read), and clusters the rows so that a query is compared with few of them.
    /// Its answers are then those of the rows that the index finds. Where no index would pay, a
    /// notice says so and the table is a plain one.
    ///
    /// It blocks, and uses all cores. `listener` hears how far the clustering has come.
    pub fn read_indexed(
        source: &Source,
        read: &ReadOptions,
        encode: &EncodeOptions,
        &IndexOptions { recall }: &IndexOptions,
        mut listener: impl FnMut(Event<'_>),
    ) -> Result<Self> {
        if !RECALLS.contains(&recall) {
            let (least, most) = RECALLS.into_inner();
            let cause =
                message![Setting::Recall, format!(" must be from {least} to {most}, not {recall}")];
            let exact = message!["for exact answers, ", Term::Without(Setting::Index)];
            return Err(Error::of(invalid(cause.mend(exact))));
        }
        let source = &source.clone().replayable().map_err(bad)?;
        let (codebook, encoded) =
            ppknn_table::encode_table_finely(source, read, encode).map_err(bad)?;
        let report = &mut |done| listener(Event::Progress { stage: "clustering", done });
        let codes = codebook.classes().len().max(2);
        let storage = Storage {
            format: Format::LATEST,
            codes,
            has_paillier: false,
            indexing: None,
            is_tagged: true,
        };
        let shape = |coarsening: &_| storage.shape_at(&codebook, coarsening).ok();
        match ppknn_index::build((&codebook, &encoded), shape, recall, report) {
            Ok((index, quality)) => {
                let indexed = Some(Indexed { index: Arc::new(index), quality });
                Ok(Self { codebook: Arc::new(codebook), encoded: Arc::new(encoded), indexed })
            }
            Err(unfit) => {
                drop(encoded);
                let (codebook, mut encoded) =
                    ppknn_table::encode_table(source, read, encode).map_err(bad)?;
                encoded
                    .notices
                    .push(Notice::note(no_index(unfit, recall)).about(NoticeKind::Deployment));
                Ok(Self { codebook: Arc::new(codebook), encoded: Arc::new(encoded), indexed: None })
            }
        }
    }

    /// Its index, if it has one.
    pub fn index(&self) -> Option<IndexSummary> {
        self.indexing().map(|indexing| indexing.summary(self.rows() as u64, 0))
    }

    pub(super) fn indexing(&self) -> Option<Indexing> {
        self.indexed.as_ref().map(|Indexed { index, quality }| Indexing {
            sizes: index.sizes(),
            dropped_bits: index.coarsening().dropped_bits(),
            quality: *quality,
        })
    }
}

fn no_index(unfit: Unfit, recall: f64) -> Message {
    const PLAIN: &str = "so it gets no index, and its answers are exact";
    match unfit {
        Unfit::Small => format!("an index would not pay on a table of this size, {PLAIN}").into(),
        Unfit::Recall(reach) => {
            let lower = Term::Given(Setting::Recall, Value::Hundredths((reach * 100.0) as u8));
            let cause =
                format!("the rows cluster too badly for a recall of {recall} to pay, {PLAIN}");
            Message::from(cause)
                .mend_if(RECALLS.contains(&reach), message!["for an index, try ", lower])
        }
    }
}
