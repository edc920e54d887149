//! The one exception of this module, which the package sorts into its own.

use ppknn_client::{Error, ErrorKind};
use pyo3::PyErr;
use pyo3::exceptions::PyException;

use crate::wording::Audience;

pyo3::create_exception!(_native, Failure, PyException, "Its arguments are a kind and a message.");

pub(crate) fn of(error: &Error, audience: Audience) -> PyErr {
    let kind = match error.kind() {
        ErrorKind::Invalid => "invalid",
        ErrorKind::NotFound | ErrorKind::Replaced => "not found",
        ErrorKind::Denied => "denied",
        ErrorKind::Unavailable => "unavailable",
        ErrorKind::Corrupt | ErrorKind::Disagreement => "integrity",
        _ => "internal",
    };
    new(kind, audience.word(error.message()))
}

pub(crate) fn invalid(why: impl ToString) -> PyErr {
    new("invalid", why)
}

pub(crate) fn new(kind: &'static str, why: impl ToString) -> PyErr {
    Failure::new_err((kind, why.to_string()))
}
