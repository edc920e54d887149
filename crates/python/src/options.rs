//! The client's options, from dictionaries. A key that is absent or `None` keeps its default.

use std::fmt::Display;
use std::str::FromStr;

use ppknn_client::{
    ClassifyOptions, EncodeOptions, IndexOptions, PolicyChange, ReadOptions, UploadOptions,
};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::failure::invalid;

#[derive(FromPyObject)]
pub(crate) struct Options<'py>(Bound<'py, PyDict>);

impl<'py> Options<'py> {
    pub(crate) fn read(&self) -> PyResult<ReadOptions> {
        let mut options = ReadOptions::default();
        options.delimiter = self.word("delimiter")?;
        options.decimal = self.word("decimal")?;
        options.header = self.get("header")?;
        options.encoding = self.word("encoding")?;
        options.sheet = self.word("sheet")?;
        options.date_order = self.word("date_order")?;
        options.index_base = self.word("index_base")?;
        Ok(options)
    }

    pub(crate) fn encode(&self) -> PyResult<EncodeOptions> {
        let mut options = EncodeOptions::default();
        options.task = self.word("task")?.unwrap_or_default();
        options.metric = self.word("metric")?.unwrap_or_default();
        options.label = self.get("label")?;
        options.ignore = self.words("ignore")?;
        options.id = self.get("id")?;
        options.returned = self.words("returns")?;
        options.returned_bytes = self.get("return_bytes")?;
        options.filters = self.words("filter")?;
        options.categorical = self.words("categorical")?;
        options.numeric = self.words("numeric")?;
        options.ordinals = self.words("ordinal")?;
        options.ranges = self.words("ranges")?;
        options.scale = self.word("scale")?.unwrap_or_default();
        if let Some(bits) = self.get("bits")? {
            (options.bits, options.fixed_bits) = (bits, true);
        }
        options.missing = self.word("missing")?.unwrap_or_default();
        options.missing_values = self.word("missing_values")?;
        options.keep_order = self.flag("keep_order")?;
        options.annotation = self.get("annotation")?;
        options.like_scikit_learn = self.flag("like_scikit_learn")?;
        Ok(options)
    }

    pub(crate) fn index(&self) -> PyResult<Option<IndexOptions>> {
        let (mut options, recall) = (IndexOptions::default(), self.get("recall")?);
        options.recall = recall.unwrap_or(options.recall);
        match self.flag("index")? {
            false if recall.is_some() => {
                Err(invalid("recall is that of an index; pass index=True"))
            }
            is_wanted => Ok(is_wanted.then_some(options)),
        }
    }

    pub(crate) fn upload(&self) -> PyResult<UploadOptions> {
        let mut options = UploadOptions::default();
        options.replace = self.flag("replace")?;
        options.protocols = self.words("protocols")?;
        options.key_bits = self.get("key_bits")?.unwrap_or(options.key_bits);
        options.insecure_key = self.flag("insecure_key")?;
        options.pad_classes = self.get("pad_classes")?.unwrap_or(options.pad_classes);
        options.policy = self.rules()?;
        Ok(options)
    }

    pub(crate) fn rules(&self) -> PyResult<PolicyChange> {
        let mut change = PolicyChange::default();
        change.min_k = self.get("min_k")?;
        change.max_k = self.word("max_k")?;
        change.votes = self.get("votes")?;
        change.neighbours = self.get("neighbors")?;
        change.weights = self.get("weights")?;
        change.default_budget = self.word("budget")?;
        Ok(change)
    }

    pub(crate) fn classify(&self) -> PyResult<ClassifyOptions> {
        let mut options = ClassifyOptions::default();
        options.k = self.get("n_neighbors")?.unwrap_or(options.k);
        options.weights = self.word("weights")?.unwrap_or_default();
        options.protocol = self.word("protocol")?;
        options.votes = self.flag("votes")?;
        options.conditions = self.words("where")?;
        options.read = self.read()?;
        Ok(options)
    }

    pub(crate) fn flag(&self, key: &str) -> PyResult<bool> {
        self.get(key).map(Option::unwrap_or_default)
    }

    /// Parsed from its `str`, as the command line's flag would be.
    pub(crate) fn word<T: FromStr<Err: Display>>(&self, key: &str) -> PyResult<Option<T>> {
        self.item(key)?.map(|value| parse(key, &value.str()?.to_cow()?)).transpose()
    }

    pub(crate) fn words<T: FromStr<Err: Display>>(&self, key: &str) -> PyResult<Vec<T>> {
        let words: Vec<String> = self.get(key)?.unwrap_or_default();
        words.iter().map(|word| parse(key, word)).collect()
    }

    fn get<T: FromPyObjectOwned<'py>>(&self, key: &str) -> PyResult<Option<T>> {
        let Some(value) = self.item(key)? else { return Ok(None) };
        value.extract().map(Some).map_err(|why: T::Error| {
            let why: PyErr = why.into();
            invalid(format!("{key} cannot be {value:?}: {}", why.value(value.py())))
        })
    }

    fn item(&self, key: &str) -> PyResult<Option<Bound<'py, PyAny>>> {
        Ok(self.0.get_item(key)?.filter(|value| !value.is_none()))
    }
}

fn parse<T: FromStr<Err: Display>>(key: &str, word: &str) -> PyResult<T> {
    word.parse().map_err(|why| invalid(format!("{key}: {why}")))
}
