//! What Arrow and Polars note in a Parquet file about its columns: categoricals, and durations.
//!
//! The note is a FlatBuffer. Arrow's own reader of it comes with all its arrays, which would take
//! longer to build than this crate, so the few fields that matter are looked up here.

use std::collections::HashMap;

use base64::Engine;
use parquet::file::metadata::FileMetaData;

/// The slots of `Message.header` and `Schema.fields`.
const HEADER: usize = 2;
const FIELDS: usize = 1;
/// The slots of a `Field`.
const NAME: usize = 0;
const TYPE_TAG: usize = 2;
const TYPE: usize = 3;
const DICTIONARY: usize = 4;
const METADATA: usize = 6;
const DURATION_TAG: u8 = 18;

#[derive(Clone)]
pub(super) enum Note {
    /// With the values, where the note itself lists them.
    Categorical(Vec<String>),
    /// With the number of its units in a day.
    Duration(f64),
}

/// By the columns' names. `None` if the file has a note that cannot be read.
pub(super) fn notes(metadata: &FileMetaData) -> Option<HashMap<String, Note>> {
    let mut entries = metadata.key_value_metadata().into_iter().flatten();
    let Some(entry) = entries.find(|entry| entry.key == "ARROW:schema") else {
        return Some(HashMap::new());
    };
    let framed = base64::prelude::BASE64_STANDARD.decode(entry.value.as_ref()?).ok()?;
    // A marker, which early versions lack, and a length.
    let bytes = framed.strip_prefix(&[0xff; 4]).unwrap_or(&framed).get(4..)?;
    let schema = Place { bytes, at: 0 }.follow()?.slot(HEADER)?.follow()?;
    let mut notes = HashMap::new();
    for field in schema.slot(FIELDS)?.tables()?.take(crate::limits::COLUMNS) {
        let field = field?;
        if let Some(note) = note(field) {
            notes.insert(field.slot(NAME)?.text()?.into(), note);
        }
    }
    Some(notes)
}

fn note(field: Place<'_>) -> Option<Note> {
    if field.slot(DICTIONARY).is_some() {
        return Some(Note::Categorical(enum_values(field).unwrap_or_default()));
    }
    field.slot(TYPE_TAG)?.read().filter(|&[tag]| tag == DURATION_TAG)?;
    let unit = field
        .slot(TYPE)?
        .follow()?
        .slot(0)
        .map_or(Some(1), |unit| unit.read().map(u16::from_le_bytes))?;
    [86_400.0, 86_400e3, 86_400e6, 86_400e9].get(usize::from(unit)).copied().map(Note::Duration)
}

/// Polars lists the values of an `Enum` as `3;low4;high`.
fn enum_values(field: Place<'_>) -> Option<Vec<String>> {
    let is_list = |pair: &Place<'_>| {
        pair.slot(0).and_then(Place::text).is_some_and(|key| key.starts_with("_PL_ENUM_VALUES"))
    };
    let mut rest =
        field.slot(METADATA)?.tables()?.take(8).flatten().find(is_list)?.slot(1)?.text()?;
    let mut values = Vec::new();
    while let Some((length, after)) = rest.split_once(';') {
        let value;
        (value, rest) = after.split_at_checked(length.parse().ok()?)?;
        values.push(value.into());
    }
    Some(values)
}

/// A place in a FlatBuffer.
#[derive(Clone, Copy)]
struct Place<'a> {
    bytes: &'a [u8],
    at: usize,
}

impl<'a> Place<'a> {
    fn read<const N: usize>(self) -> Option<[u8; N]> {
        self.bytes.get(self.at..)?.first_chunk().copied()
    }

    fn moved(self, by: i64) -> Option<Self> {
        Some(Self { at: self.at.checked_add_signed(by.try_into().ok()?)?, ..self })
    }

    /// What the offset here points at.
    fn follow(self) -> Option<Self> {
        self.moved(u32::from_le_bytes(self.read()?).into())
    }

    /// A slot of the table here, unless it is left at its default.
    fn slot(self, index: usize) -> Option<Self> {
        let slots = self.moved(-i64::from(i32::from_le_bytes(self.read()?)))?;
        let entry = 4 + 2 * index as i64;
        slots.read().filter(|&size| entry < u16::from_le_bytes(size).into())?;
        let offset = u16::from_le_bytes(slots.moved(entry)?.read()?);
        self.moved(offset.into()).filter(|_| offset > 0)
    }

    /// The tables of the vector that the offset here points at.
    fn tables(self) -> Option<impl Iterator<Item = Option<Self>>> {
        let vector = self.follow()?;
        let count = u32::from_le_bytes(vector.read()?);
        Some((1..=i64::from(count)).map(move |index| vector.moved(4 * index)?.follow()))
    }

    /// The string that the offset here points at.
    fn text(self) -> Option<&'a str> {
        let string = self.follow()?;
        let length = u32::from_le_bytes(string.read()?) as usize;
        str::from_utf8(self.bytes.get(string.at + 4..)?.get(..length)?).ok()
    }
}
