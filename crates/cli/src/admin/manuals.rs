//! Shell completions and man pages, made from the programs' own command lines.

use std::path::Path;

use clap::{Command, CommandFactory};
use clap_complete::Shell;
use ppknn_wire::{Cloud, Fault};

use super::files;
use crate::{alice, bob, server};

/// Writes one file for each program into `dir`, or else all of them to standard output.
pub(super) fn completions(shell: Shell, dir: Option<&Path>) -> Result<(), Fault> {
    for mut program in programs() {
        let name = program.get_name().to_owned();
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut program, &name, &mut script);
        let script = String::from_utf8_lossy(&script);
        match dir {
            Some(dir) => {
                files::make_folder(dir)?;
                let file = clap_complete::Generator::file_name(&shell, &name);
                files::write_public(&dir.join(file), &script)?;
            }
            None => files::print(&script)?,
        }
    }
    Ok(())
}

/// Writes a page for each program and each of its commands.
pub(super) fn man(dir: &Path) -> Result<(), Fault> {
    files::make_folder(dir)?;
    programs().into_iter().try_for_each(|program| {
        clap_mangen::generate_to(program, dir).map_err(|why| files::failed("write in", dir, why))
    })
}

fn programs() -> [Command; 5] {
    let [c1, c2] = [Cloud::C1, Cloud::C2].map(server::command);
    [super::Command::command(), c1, c2, alice::command(), bob::command()]
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_command_line_is_consistent() {
        super::programs().into_iter().for_each(clap::Command::debug_assert);
    }
}
