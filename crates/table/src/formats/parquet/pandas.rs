//! What pandas notes in a Parquet file about its columns.

use parquet::file::metadata::FileMetaData;
use serde_json::Value;

use crate::formats::format::Declared;

pub(super) struct Notes(Value);

impl Notes {
    pub(super) fn of(metadata: &FileMetaData) -> Self {
        let mut entries = metadata.key_value_metadata().into_iter().flatten();
        let text =
            entries.find(|entry| entry.key == "pandas").and_then(|entry| entry.value.as_ref());
        Self(text.and_then(|text| serde_json::from_str(text).ok()).unwrap_or_default())
    }

    pub(super) fn declared(&self, name: &str) -> Declared {
        let list = |key: &str| self.0[key].as_array().into_iter().flatten();
        let column = list("columns").find(|column| column["field_name"] == name);
        if list("index_columns").any(|index| index == name) {
            Declared::Index
        } else if column.is_some_and(|column| column["pandas_type"] == "categorical") {
            Declared::Categories(Vec::new())
        } else {
            Declared::Nothing
        }
    }
}
