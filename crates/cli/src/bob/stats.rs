//! The file that `--stats` writes.

use std::fs::{self, File};
use std::io;
use std::path::Path;
use std::time::Duration;

use ppknn_client::{Batch, Protocol};
use serde::Serialize;

use crate::terminal::Failure;

/// Sums over the batches.
#[derive(Default, Serialize)]
pub(super) struct Stats {
    protocol: String,
    queries: usize,
    seconds: f64,
    cloud_bytes: u64,
    rounds: u64,
    batches: usize,
    /// As in the last batch.
    link: String,
    stages: Vec<Stage>,
}

#[derive(Default, Serialize)]
struct Stage {
    name: String,
    seconds: f64,
    cloud_bytes: u64,
}

impl Stats {
    pub(super) fn add(&mut self, batch: &Batch) {
        self.queries += batch.answers.len();
        self.rounds += u64::from(batch.rounds);
        self.batches += 1;
        self.link.clone_from(&batch.link);
        for stage in &batch.stages {
            let known = self.stages.iter().position(|sum| sum.name == stage.name);
            let place = known.unwrap_or_else(|| {
                self.stages.push(Stage { name: stage.name.clone(), ..Stage::default() });
                self.stages.len() - 1
            });
            let sum = &mut self.stages[place];
            sum.seconds += stage.time.as_secs_f64();
            sum.cloud_bytes = sum.cloud_bytes.saturating_add(stage.cloud_bytes);
            self.cloud_bytes = self.cloud_bytes.saturating_add(stage.cloud_bytes);
        }
    }

    pub(super) fn write(
        self,
        to: &Path,
        protocol: Protocol,
        time: Duration,
    ) -> Result<(), Failure> {
        let stats = Self { protocol: protocol.to_string(), seconds: time.as_secs_f64(), ..self };
        let json = serde_json::to_string_pretty(&stats).map_err(Failure::other)?;
        fs::write(to, json + "\n").map_err(|why| Failure::other(unwritable(to, &why)))
    }
}

/// Refuses a bad path before minutes of work or a budget are spent, and changes no file.
pub(super) fn check_path(path: &Path, queries: Option<&Path>) -> Result<(), Failure> {
    let real = |path: &Path| fs::canonicalize(path).ok();
    if path.is_file() && real(path) == queries.and_then(real) {
        return Err(Failure::usage("--stats would overwrite the queries; name another file"));
    }
    let probe = match fs::symlink_metadata(path) {
        Err(_) => File::create_new(path).and_then(|_| fs::remove_file(path)),
        Ok(_) if path.is_file() || path.is_dir() => {
            File::options().write(true).open(path).map(drop)
        }
        // Opening a pipe just to close it would end its reader.
        Ok(_) => Ok(()),
    };
    probe.map_err(|why| Failure::usage(unwritable(path, &why)))
}

fn unwritable(path: &Path, why: &io::Error) -> String {
    format!("cannot write {}: {why}; give --stats another file", path.display())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bad_path_is_refused_and_no_file_is_touched() {
        let folder = tempfile::tempdir().unwrap();
        let [new, old, lost] = ["new", "old", "no/folder"].map(|name| folder.path().join(name));
        fs::write(&old, "kept").unwrap();
        assert!(check_path(&new, None).is_ok() && !new.exists());
        assert!(check_path(&old, Some(&new)).is_ok());
        assert!(check_path(&old, Some(&folder.path().join("./old"))).is_err());
        assert!(check_path(&lost, None).is_err() && check_path(folder.path(), None).is_err());
        assert_eq!(fs::read_to_string(old).unwrap(), "kept");
    }
}
