//! Reads one column of plain values, or of lists of numbers, from one row group.

use parquet::basic::Repetition;
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::{ByteArray, DataType};
use parquet::schema::types::{ColumnDescriptor, Type};
use zeroize::Zeroizing;

use super::file::{damaged, guarded};
use super::sort::{Sort, Stored};
use crate::Result;
use crate::cell::Series;

/// How a column of the table is stored in one of the file's.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    /// Its index among the file's columns.
    pub(super) leaf: usize,
    pub(super) sort: Sort,
    /// The definition level of a value that is there.
    present: i16,
    /// In a column of lists, the level of an item, be it missing. An empty list has one less.
    item: Option<i16>,
}

impl Layout {
    /// `leaf` is the field's first column. `None` for structs, maps, and lists of anything else.
    pub(super) fn of(field: &Type, leaf: usize, column: &ColumnDescriptor) -> Option<Self> {
        let (sort, present) = (Sort::of(column), column.max_def_level());
        let (mut node, mut level, mut item) = (field, 0, None);
        loop {
            let repetition = node.get_basic_info().repetition();
            level += i16::from(repetition != Repetition::REQUIRED);
            item = item.or((repetition == Repetition::REPEATED).then_some(level));
            match node.is_group().then(|| node.get_fields()) {
                None => break,
                Some([only]) => node = only,
                Some(_) => return None,
            }
        }
        let is_fit = match column.max_rep_level() {
            0 => field.is_primitive(),
            depth => depth == 1 && sort.is_number(column.physical_type()),
        };
        is_fit.then_some(Self { leaf, sort, present, item })
    }

    pub(super) fn is_list(&self) -> bool {
        self.item.is_some()
    }
}

pub(super) struct Column {
    reader: ColumnReader,
    levels: Levels,
}

struct Levels {
    layout: Layout,
    definitions: Vec<i16>,
    repetitions: Vec<i16>,
}

impl Column {
    pub(super) fn new(reader: ColumnReader, layout: Layout) -> Self {
        Self { reader, levels: Levels { layout, definitions: Vec::new(), repetitions: Vec::new() } }
    }

    /// The next so many rows.
    pub(super) fn read(&mut self, rows: usize) -> Result<Series> {
        let levels = &mut self.levels;
        match &mut self.reader {
            ColumnReader::BoolColumnReader(reader) => {
                let values = Zeroizing::new(levels.read(reader, rows)?);
                levels.series(&Stored::Truths(&values), rows)
            }
            ColumnReader::Int32ColumnReader(reader) => {
                let values = Zeroizing::new(levels.read(reader, rows)?);
                levels.series(&Stored::Narrow(&values), rows)
            }
            ColumnReader::Int64ColumnReader(reader) => {
                let values = Zeroizing::new(levels.read(reader, rows)?);
                levels.series(&Stored::Wide(&values), rows)
            }
            ColumnReader::Int96ColumnReader(reader) => {
                let millis =
                    levels.read(reader, rows)?.iter().map(|time| time.to_millis()).collect();
                levels.series(&Stored::Wide(&Zeroizing::<Vec<_>>::new(millis)), rows)
            }
            ColumnReader::FloatColumnReader(reader) => {
                let values = Zeroizing::new(levels.read(reader, rows)?);
                levels.series(&Stored::Floats(&values), rows)
            }
            ColumnReader::DoubleColumnReader(reader) => {
                let values = Zeroizing::new(levels.read(reader, rows)?);
                levels.series(&Stored::Doubles(&values), rows)
            }
            ColumnReader::ByteArrayColumnReader(reader) => {
                let values = levels.read(reader, rows)?;
                levels.series(&Stored::Bytes(&values), rows)
            }
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                let values: Vec<_> =
                    levels.read(reader, rows)?.into_iter().map(ByteArray::from).collect();
                levels.series(&Stored::Bytes(&values), rows)
            }
        }
    }
}

impl Levels {
    /// Reads the levels of so many rows, and returns their values.
    fn read<T: DataType>(
        &mut self,
        reader: &mut ColumnReaderImpl<T>,
        rows: usize,
    ) -> Result<Vec<T::T>> {
        let mut values = Vec::with_capacity(self.definitions.len().max(rows));
        self.definitions.clear();
        self.repetitions.clear();
        let (definitions, repetitions) = (Some(&mut self.definitions), Some(&mut self.repetitions));
        let (read, ..) =
            guarded(|| reader.read_records(rows, definitions, repetitions, &mut values))?;
        if read == rows { Ok(values) } else { Err(uneven()) }
    }

    fn series(&self, stored: &Stored<'_>, rows: usize) -> Result<Series> {
        let Layout { sort, present, item, .. } = self.layout;
        let Some(item) = item else {
            if stored.len() == rows {
                return sort.series(stored, &(0..rows).map(Some).collect::<Vec<_>>());
            }
            let mut indexes = 0..stored.len();
            let is_present = |row: usize| self.definitions.get(row) == Some(&present);
            let place =
                |row| is_present(row).then(|| indexes.next().ok_or_else(uneven)).transpose();
            return sort.series(stored, &(0..rows).map(place).collect::<Result<Vec<_>>>()?);
        };
        let mut numbers = sort.numbers(stored)?;
        // Each level gets a number, so that the levels' places serve for both.
        if numbers.len() < self.definitions.len() {
            let mut values = numbers.iter().copied();
            let number =
                |&level| (level == present).then(|| values.next()).flatten().unwrap_or(f64::NAN);
            numbers = Zeroizing::new(self.definitions.iter().map(number).collect());
        }
        let (mut spans, mut start) = (Vec::with_capacity(rows), 0);
        while start < self.repetitions.len().min(numbers.len()) {
            let end = start + list_length(&self.repetitions[start..]);
            spans.push(match self.definitions[start] {
                level if level >= item => Some(start..end),
                level => (level == item - 1).then_some(start..start),
            });
            start = end;
        }
        if (spans.len(), start) == (rows, numbers.len()) {
            Ok(Series::Vectors(numbers, spans))
        } else {
            Err(uneven())
        }
    }
}

/// The levels up to the start of the next row.
fn list_length(repetitions: &[i16]) -> usize {
    // Without an early exit, the processor checks a run at once.
    let goes_on = |run: &&[i16; 16]| run.iter().fold(true, |all, &level| all & (level != 0));
    let length = 1 + 16 * repetitions[1..].as_chunks().0.iter().take_while(goes_on).count();
    length + repetitions[length..].iter().take_while(|&&level| level != 0).count()
}

pub(super) fn uneven() -> crate::Error {
    damaged("its columns differ in length")
}
