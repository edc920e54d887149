//! A table or some queries, from a path or from columns in Python's buffers.

use std::path::PathBuf;
use std::sync::Arc;

use ppknn_client::{Frame, Source, Values, Words};
use pyo3::buffer::{Element, PyBuffer};
use pyo3::prelude::*;
use pyo3::types::PyString;
use zeroize::Zeroizing;

use crate::failure::invalid;

/// As `ppknn._columns.Column`.
#[derive(FromPyObject)]
struct Column<'py> {
    name: String,
    kind: String,
    data: Bound<'py, PyAny>,
    words: Vec<String>,
}

/// From a `str`, which is a path, or from an iterable of columns. Those are copied, since Python
/// may change its own once the GIL is let go.
pub(crate) fn of(table: &Bound<'_, PyAny>) -> PyResult<Source> {
    if table.is_instance_of::<PyString>() {
        return table.extract::<PathBuf>().map(Source::Path);
    }
    let mut columns = Vec::new();
    for column in table.try_iter()? {
        table.py().check_signals()?;
        let Column { name, kind, data, words } = column?.extract()?;
        columns.push((name, values(&kind, &data, words)?));
    }
    Ok(Source::Frame(Arc::new(Frame::new(columns).map_err(invalid)?)))
}

fn values(kind: &str, data: &Bound<'_, PyAny>, words: Vec<String>) -> PyResult<Values> {
    let words = || copy(data).map(|codes| Words { values: words.into(), codes });
    Ok(match kind {
        "amounts" => Values::Amounts(copy(data)?),
        "numbers" => Values::Numbers(copy(data)?),
        "durations" => Values::Durations(copy(data)?),
        "instants" => Values::Instants(copy(data)?),
        "vectors" => {
            let (_, length): (usize, usize) = data.getattr("shape")?.extract()?;
            Values::Vectors(length, copy(data)?)
        }
        "text" => Values::Text(words()?),
        "categories" => Values::Categories(words()?),
        "classes" => Values::Classes(words()?),
        _ => return Err(invalid(format!("{kind:?} is no kind of column"))),
    })
}

fn copy<T: Element>(data: &Bound<'_, PyAny>) -> PyResult<Zeroizing<Vec<T>>>
where
    Vec<T>: zeroize::Zeroize,
{
    PyBuffer::get(data)?.to_vec(data.py()).map(Zeroizing::new)
}
