//! The five programs, for a Python process that runs nothing else.

use std::ffi::OsString;
use std::io::Write;
use std::process::{Command, Stdio};

use ppknn_setup::loopback::Launcher;
use pyo3::prelude::*;

use crate::failure::invalid;

/// Returns the exit status. `arguments` start with the program's own name.
#[pyfunction]
pub(crate) fn run_program(
    py: Python<'_>,
    name: &str,
    arguments: Vec<OsString>,
    launch: Vec<OsString>,
) -> PyResult<u8> {
    let exit = py.detach(|| match name {
        "ppknn" => Ok(ppknn::admin::main(arguments, launcher(launch))),
        "c1-server" => Ok(ppknn::server::c1(arguments)),
        "c2-server" => Ok(ppknn::server::c2(arguments)),
        "alice-cli" => Ok(ppknn::alice::main(arguments)),
        "bob-cli" => Ok(ppknn::bob::main(arguments)),
        _ => Err(invalid(format!("there is no program {name:?}"))),
    })?;
    // Only a Rust executable does this by itself. With nobody reading, the status still tells.
    let _ = std::io::stdout().flush();
    Ok(exit.code())
}

/// `launch` is a command that runs the program whose name follows, until standard input closes.
pub(crate) fn launcher(launch: Vec<OsString>) -> Launcher {
    Launcher::new(move |name| {
        let (python, arguments) = launch.split_first().ok_or(std::io::ErrorKind::NotFound)?;
        let mut command = Command::new(python);
        command.args(arguments).arg(name).stdin(Stdio::piped());
        Ok(command)
    })
}
