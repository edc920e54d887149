//! How to start one of the five programs, which may be files or entry points of an interpreter.

use std::io;
use std::process::{Command, Stdio};

/// Makes the command that runs a program, such as `c1-server`, before its own arguments.
pub struct Launcher(Box<MakeCommand>);

type MakeCommand = dyn Fn(&str) -> io::Result<Command> + Send + Sync;

impl Launcher {
    /// `command` also chooses the standard input. A pipe stays open until the child is ended, so
    /// the child can tell from it that this process has died.
    pub fn new(command: impl Fn(&str) -> io::Result<Command> + Send + Sync + 'static) -> Self {
        Self(Box::new(command))
    }

    /// For programs that lie in the folder of the running one.
    pub fn beside_this_program() -> Self {
        Self::new(|name| {
            let mut command = Command::new(std::env::current_exe()?.with_file_name(name));
            command.stdin(Stdio::null());
            Ok(command)
        })
    }

    pub(super) fn command(&self, name: &str) -> io::Result<Command> {
        (self.0)(name)
    }
}
