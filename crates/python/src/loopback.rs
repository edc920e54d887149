//! Both clouds as children of this process.

use std::ffi::OsString;
use std::sync::{Mutex, PoisonError};

use ppknn_setup::loopback::{self, DaemonSettings, Scratch};
use ppknn_wire::Role;
use pyo3::prelude::*;

use crate::failure;
use crate::programs::launcher;

#[pyclass(frozen)]
pub(crate) struct Loopback {
    clouds: Mutex<Option<loopback::Loopback>>,
    configs: [OsString; 2],
}

#[pymethods]
impl Loopback {
    #[new]
    fn new(launch: Vec<OsString>) -> PyResult<Self> {
        let clouds = Scratch::new("ppknn-clouds-", launcher(launch))
            .and_then(|scratch| loopback::Loopback::start(scratch, DaemonSettings::default()))
            .map_err(|fault| failure::new("unavailable", fault))?;
        let configs = [Role::Owner, Role::Analyst].map(|role| clouds.config(role).into());
        Ok(Self { clouds: Mutex::new(Some(clouds)), configs })
    }

    /// The owner's and the analyst's.
    fn configs(&self) -> [OsString; 2] {
        self.configs.clone()
    }

    /// Ends both clouds, and removes what they stored.
    fn close(&self) {
        *self.clouds.lock().unwrap_or_else(PoisonError::into_inner) = None;
    }
}
