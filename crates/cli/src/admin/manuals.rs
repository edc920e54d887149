//! Shell completions and man pages, made from the programs' own command lines.

use std::io::Write;
use std::path::Path;

use clap::Command;
use clap_complete::Shell;
use ppknn_setup::files;
use ppknn_wire::{Cloud, Fault};

use crate::{alice, bob, server};

/// Writes one file for each program into `dir`, or else all of them to standard output.
pub(super) fn completions(ppknn: Command, shell: Shell, dir: Option<&Path>) -> Result<(), Fault> {
    for mut program in programs(ppknn) {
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
            None => print(&script)?,
        }
    }
    Ok(())
}

/// Writes a page for each program and each of its commands.
pub(super) fn man(ppknn: Command, dir: &Path) -> Result<(), Fault> {
    files::make_folder(dir)?;
    programs(ppknn).into_iter().try_for_each(|program| {
        clap_mangen::generate_to(program, dir).map_err(|why| files::failed("write in", dir, why))
    })
}

pub(super) fn programs(ppknn: Command) -> [Command; 5] {
    let [c1, c2] = [Cloud::C1, Cloud::C2].map(server::command);
    [ppknn, c1, c2, alice::command(), bob::command()]
}

/// A reader that has seen enough is no fault.
fn print(text: &str) -> Result<(), Fault> {
    match std::io::stdout().write_all(text.as_bytes()) {
        Err(why) if why.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Fault::internal(format!("cannot write to standard output: {why}")))
        }
        _ => Ok(()),
    }
}
