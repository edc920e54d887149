//! The columns of a Parquet file.

use std::sync::Arc;

use parquet::basic::Type as Physical;
use parquet::column::page::Page;
use parquet::file::reader::{FileReader, RowGroupReader};
use parquet::record::Field;
use parquet::record::reader::RowIter;
use parquet::schema::types::Type;
use rayon::prelude::*;

use super::arrow::{self, Note};
use super::column::{Column, Layout, uneven};
use super::file::{self, damaged, guarded};
use super::pandas;
use super::sort::Sort;
use crate::bytes::Input;
use crate::cell::{self, Series};
use crate::formats::columnar::{Columnar, VisitColumns, rows_at_once};
use crate::formats::format::{Declared, Schema};
use crate::{Notice, Result, limits};

pub(crate) struct Parquet {
    reader: Box<dyn FileReader>,
    schema: Schema,
    /// Each column's type, and its layout unless it is nested.
    fields: Vec<(Arc<Type>, Option<Layout>)>,
}

impl Parquet {
    pub(crate) fn open(input: &Input, notices: &mut Vec<Notice>) -> Result<Self> {
        let reader = file::open(input)?;
        let metadata = reader.metadata().file_metadata();
        let mut declared = pandas::declared(metadata);
        let mut notes =
            arrow::notes(metadata).ok_or_else(|| damaged("its Arrow schema is malformed"))?;
        let (columns, all) = (metadata.schema_descr(), metadata.schema().get_fields());
        let mut layouts = vec![None; all.len()];
        for leaf in (0..columns.num_columns()).rev() {
            let root = columns.get_column_root_idx(leaf);
            layouts[root] = guarded(|| Ok(Layout::of(&all[root], leaf, &columns.column(leaf))))?;
        }
        let (mut schema, mut fields) = (Schema::default(), Vec::new());
        for (field, mut layout) in all.iter().cloned().zip(layouts) {
            // pandas stores even an index without a name, which nobody would ask for.
            if field.name().starts_with("__index_level_") {
                continue;
            }
            let scalar = layout.as_mut().filter(|layout| !layout.is_list());
            schema.declared.push(
                match (declared.remove(field.name()), notes.remove(field.name()), scalar) {
                    (Some(Declared::Index), ..) => Declared::Index,
                    (_, Some(Note::Duration(per_day)), Some(layout)) => {
                        layout.sort = Sort::Duration(per_day);
                        Declared::Durations
                    }
                    (_, _, Some(Layout { sort: Sort::Interval, .. })) => Declared::Durations,
                    (_, Some(Note::Categorical(values)), _) if !values.is_empty() => {
                        Declared::categories(values.iter().map(String::as_str))
                    }
                    (Some(Declared::Categories(_)), _, Some(layout))
                    | (_, Some(Note::Categorical(_)), Some(layout)) => {
                        dictionary(&*reader, layout.leaf)?
                    }
                    _ => Declared::Nothing,
                },
            );
            schema.names.push(cell::trim(field.name()).into());
            fields.push((field, layout));
        }
        if fields.len() < all.len() {
            notices.push(Notice::note(
                "pandas's unnamed index is left out; to keep it, save it under a name",
            ));
        }
        Ok(Self { reader, schema, fields })
    }

    /// The rows of one nested column, which only the crate's slow reader assembles.
    fn nested<'a>(&self, group: &'a dyn RowGroupReader, field: &Arc<Type>) -> Result<RowIter<'a>> {
        let name = self.reader.metadata().file_metadata().schema().name();
        guarded(|| {
            group.get_row_iter(Some(
                Type::group_type_builder(name).with_fields(vec![field.clone()]).build()?,
            ))
        })
    }
}

impl Columnar for Parquet {
    fn schema(&self) -> &Schema {
        &self.schema
    }

    fn scan(
        &self,
        is_wanted: &(dyn Fn(usize) -> bool + Sync),
        visit: VisitColumns<'_>,
    ) -> Result<()> {
        for index in 0..self.reader.num_row_groups() {
            let group = guarded(|| self.reader.get_row_group(index))?;
            let mut left = usize::try_from(group.metadata().num_rows()).map_err(|_| uneven())?;
            let (mut columns, mut nested) = (Vec::new(), Vec::new());
            for (at, (field, layout)) in self.fields.iter().enumerate() {
                columns.push(match *layout {
                    _ if !is_wanted(at) || left == 0 => None,
                    Some(layout) => {
                        Some(Column::new(guarded(|| group.get_column_reader(layout.leaf))?, layout))
                    }
                    None => {
                        nested.push((at, self.nested(&*group, field)?));
                        None
                    }
                });
            }
            let values =
                group.metadata().columns().iter().map(|chunk| chunk.num_values().max(0) as usize);
            let at_once = rows_at_once(values.map(|values| values / left.max(1)).sum());
            while left > 0 {
                let rows = left.min(at_once);
                left -= rows;
                let read = |column: &mut Option<Column>| {
                    column.as_mut().map_or(Ok(Series::Unread), |column| column.read(rows))
                };
                let series: Vec<_> = columns.par_iter_mut().map(read).collect();
                let mut series = series.into_iter().collect::<Result<Vec<_>>>()?;
                for (at, reader) in &mut nested {
                    series[*at] = spelled(reader, rows)?;
                }
                if visit(rows, series)?.is_break() {
                    return Ok(());
                }
            }
        }
        Ok(())
    }
}

fn spelled(reader: &mut RowIter<'_>, rows: usize) -> Result<Series> {
    let text = |row: parquet::record::Row| {
        row.get_column_iter()
            .find(|(_, field)| **field != Field::Null)
            .map(|(_, field)| field.to_string())
    };
    let texts: Vec<_> = guarded(|| reader.take(rows).map(|row| row.map(text)).collect())?;
    if texts.len() == rows { Ok(Series::words(texts.into_iter())) } else { Err(uneven()) }
}

/// A categorical's texts. Arrow writes them all, even those that no row has.
fn dictionary(reader: &dyn FileReader, leaf: usize) -> Result<Declared> {
    let column = reader.metadata().file_metadata().schema_descr().column(leaf);
    let is_text = column.physical_type() == Physical::BYTE_ARRAY && Sort::of(&column) == Sort::Text;
    let page = match is_text && reader.num_row_groups() > 0 {
        true => guarded(|| reader.get_row_group(0)?.get_column_page_reader(leaf)?.get_next_page())?,
        false => None,
    };
    let mut rest = if let Some(Page::DictionaryPage { buf, .. }) = &page { &buf[..] } else { &[] };
    let values = std::iter::from_fn(|| {
        let (length, after) = rest.split_first_chunk()?;
        let value;
        (value, rest) = after.split_at_checked(u32::from_le_bytes(*length) as usize)?;
        str::from_utf8(value).ok()
    });
    Ok(Declared::categories(values.take(limits::COLUMNS)))
}
