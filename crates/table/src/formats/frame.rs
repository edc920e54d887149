//! The columns of a frame.

use std::collections::HashSet;
use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;
use zeroize::Zeroizing;

use super::columnar::{Columnar, VisitColumns, rows_at_once};
use super::format::{Declared, Schema};
use crate::cell::{self, Series};
use crate::{Frame, Result, Values};

pub(crate) struct FrameColumns {
    frame: Arc<Frame>,
    schema: Schema,
    /// Each column's texts, which all its blocks share.
    words: Vec<Arc<Zeroizing<Vec<String>>>>,
}

impl FrameColumns {
    pub(crate) fn open(frame: &Arc<Frame>) -> Self {
        let schema = Schema {
            names: frame.names.iter().map(|name| cell::trim(name).into()).collect(),
            declared: frame.columns.iter().map(declared).collect(),
            index_base: None,
        };
        let words = frame.columns.iter().zip(&schema.declared).map(|column| match column {
            (_, Declared::Classes(names)) => Arc::new(names.clone().into()),
            (Values::Text(words) | Values::Categories(words), _) => Arc::new(words.values.clone()),
            _ => Arc::default(),
        });
        Self { frame: frame.clone(), words: words.collect(), schema }
    }

    fn series(&self, column: usize, rows: Range<usize>) -> Series {
        match &self.frame.columns[column] {
            Values::Amounts(numbers) | Values::Numbers(numbers) => {
                Series::Numbers(numbers[rows].to_vec().into(), 0)
            }
            Values::Durations(days) => Series::Durations(days[rows].to_vec().into(), 1.0),
            Values::Instants(micros) => {
                let micros =
                    micros[rows].iter().map(|&each| (each != i64::MIN).then_some(each.into()));
                Series::Instants(Series::nanos(micros, 1000))
            }
            &Values::Vectors(length, ref numbers) => {
                let numbers = &numbers[rows.start * length..rows.end * length];
                let spans = (0..numbers.len()).step_by(length).map(|start| {
                    Some(start..start + length)
                        .filter(|span| !numbers[span.clone()].iter().all(|each| each.is_nan()))
                });
                Series::Vectors(numbers.to_vec().into(), spans.collect())
            }
            Values::Text(words) | Values::Categories(words) | Values::Classes(words) => {
                Series::Words(self.words[column].clone(), words.codes[rows].to_vec().into())
            }
        }
    }
}

impl Columnar for FrameColumns {
    fn schema(&self) -> &Schema {
        &self.schema
    }

    fn scan(
        &self,
        is_wanted: &(dyn Fn(usize) -> bool + Sync),
        visit: VisitColumns<'_>,
    ) -> Result<()> {
        let Frame { columns, rows, .. } = &*self.frame;
        let width =
            |values: &Values| if let Values::Vectors(length, _) = values { *length } else { 1 };
        let at_once = rows_at_once(columns.iter().map(width).sum());
        for first in (0..*rows).step_by(at_once) {
            let rows = first..(first + at_once).min(*rows);
            let series =
                |at| if is_wanted(at) { self.series(at, rows.clone()) } else { Series::Unread };
            if visit(rows.len(), (0..columns.len()).into_par_iter().map(series).collect())?
                .is_break()
            {
                break;
            }
        }
        Ok(())
    }
}

fn declared(values: &Values) -> Declared {
    match values {
        Values::Amounts(_) => Declared::Numeric,
        Values::Durations(_) => Declared::Durations,
        Values::Numbers(_) | Values::Instants(_) | Values::Vectors(..) => Declared::Nothing,
        Values::Text(_) => Declared::Text,
        Values::Categories(words) => Declared::categories(words.values.iter().map(String::as_str)),
        Values::Classes(words) => Declared::Classes(told_apart(&words.values)),
    }
}

/// Names that no reader takes for one another, or for a missing value.
fn told_apart(classes: &[String]) -> Vec<String> {
    let mut taken = HashSet::from([String::new(), "?".into()]);
    let name = |class: &String| {
        let (mut name, mut number) = (cell::trim(class).to_owned(), 1);
        while !taken.insert(cell::key(&name).into()) {
            number += 1;
            name = cell::trim(&format!("{} ({number})", cell::trim(class))).into();
        }
        name
    };
    classes.iter().map(name).collect()
}
