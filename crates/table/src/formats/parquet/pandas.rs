//! What pandas notes in a Parquet file about its columns.

use std::collections::HashMap;

use parquet::file::metadata::FileMetaData;
use serde_json::Value;

use crate::formats::format::Declared;

/// Its indexes and its categoricals, by name.
pub(super) fn declared(metadata: &FileMetaData) -> HashMap<String, Declared> {
    let mut entries = metadata.key_value_metadata().into_iter().flatten();
    let text = entries.find(|entry| entry.key == "pandas").and_then(|entry| entry.value.as_ref());
    let notes: Value = text.and_then(|text| serde_json::from_str(text).ok()).unwrap_or_default();
    let list = |key: &str| notes[key].as_array().into_iter().flatten();
    let categoricals = list("columns")
        .filter(|column| column["pandas_type"] == "categorical")
        .map(|column| (&column["field_name"], Declared::Categories(Vec::new())));
    let all = categoricals.chain(list("index_columns").map(|name| (name, Declared::Index)));
    all.filter_map(|(name, declared)| Some((name.as_str()?.into(), declared))).collect()
}
