//! `ppknn._native`: `ppknn-client` and the five programs, for the Python package in `python/`.
//!
//! It holds no policy of its own, and keeps no connection between two calls of the package, so
//! nothing here has to survive a fork or a pickle.

mod analyst;
mod call;
mod failure;
mod listing;
mod loopback;
mod options;
mod owner;
mod programs;
mod source;
mod wording;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::analyst::{Analyst, Dataset};
    #[pymodule_export]
    use crate::failure::Failure;
    #[pymodule_export]
    use crate::loopback::Loopback;
    #[pymodule_export]
    use crate::owner::Owner;
    #[pymodule_export]
    use crate::programs::run_program;
    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
