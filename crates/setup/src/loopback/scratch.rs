//! The temporary folder and the child processes, which must not outlive the run.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use ppknn_wire::Fault;
use tempfile::TempDir;

use super::launcher::Launcher;
use crate::fault::cannot;

/// A private folder. Dropping this ends the processes that it started, and removes the folder.
pub struct Scratch {
    path: PathBuf,
    launcher: Launcher,
    litter: Arc<Mutex<Litter>>,
}

/// Clears a [`Scratch`] from another thread, for an exit that drops nothing.
pub struct Sweeper(Arc<Mutex<Litter>>);

struct Litter {
    children: HashMap<u32, Child>,
    folder: Option<TempDir>,
}

/// A child, which is killed when this is dropped.
pub struct Process {
    litter: Arc<Mutex<Litter>>,
    id: u32,
    log: PathBuf,
}

impl Scratch {
    /// Makes a temporary folder whose name starts with `prefix`.
    pub fn new(prefix: &str, launcher: Launcher) -> Result<Self, Fault> {
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
        let folder = builder.prefix(prefix).tempdir().map_err(cannot("make a temporary folder"))?;
        let path = folder.path().to_owned();
        let litter = Litter { children: HashMap::new(), folder: Some(folder) };
        Ok(Self { path, launcher, litter: Arc::new(Mutex::new(litter)) })
    }

    /// The folder.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// What a signal handler needs.
    pub fn sweeper(&self) -> Sweeper {
        Sweeper(self.litter.clone())
    }

    /// Starts the program `name`, with the arguments that `prepare` gives it.
    pub fn spawn(&self, name: &str, prepare: impl FnOnce(&mut Command)) -> Result<Process, Fault> {
        let mut command = self.launcher.command(name).map_err(cannot("find ppknn"))?;
        let mut litter = lock(&self.litter);
        let log = self.path.join(format!("{name}.log"));
        command.stdout(Stdio::piped());
        command.stderr(File::create(&log).map_err(cannot("start a log"))?);
        // These would hide a daemon's address, or falsify the report.
        command.env_remove("RUST_LOG").env_remove("RAYON_NUM_THREADS");
        prepare(&mut command);
        let child = command.spawn().map_err(|why| {
            let program = command.get_program().display();
            Fault::internal(format!("cannot run {program}: {why}; install it beside ppknn"))
        })?;
        let id = child.id();
        litter.children.insert(id, child);
        Ok(Process { litter: self.litter.clone(), id, log })
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        lock(&self.litter).clear();
    }
}

impl Sweeper {
    /// Ends the processes and removes the folder. No other child starts until `then` returns.
    pub fn sweep(&self, then: impl FnOnce()) {
        let mut litter = lock(&self.0);
        litter.clear();
        then();
    }
}

impl Litter {
    fn clear(&mut self) {
        self.children.drain().for_each(|(_, child)| end(child));
        self.folder = None;
    }
}

impl Process {
    /// The system's number for it.
    pub fn id(&self) -> u32 {
        self.id
    }

    /// What it has written to standard error.
    pub fn log(&self) -> String {
        fs::read_to_string(&self.log).unwrap_or_default()
    }

    pub(super) fn is_running(&self) -> bool {
        self.with_child(|child| child.try_wait().ok()) == Some(None)
    }

    /// Waits for its end, and returns its standard output if it succeeded.
    pub fn output(&self) -> Option<String> {
        let mut output = String::new();
        // The long wait is this one, during which a signal can take the lock.
        self.with_child(|child| child.stdout.take())?.read_to_string(&mut output).ok()?;
        self.with_child(|child| child.wait().ok())?.success().then_some(output)
    }

    pub(super) fn end(&self) {
        if let Some(child) = lock(&self.litter).children.remove(&self.id) {
            end(child);
        }
    }

    fn with_child<T>(&self, action: impl FnOnce(&mut Child) -> Option<T>) -> Option<T> {
        lock(&self.litter).children.get_mut(&self.id).and_then(action)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.end();
    }
}

fn end(mut child: Child) {
    // It has no state worth a gentle stop, and may have ended already.
    let _ = child.kill();
    let _ = child.wait();
}

fn lock(litter: &Mutex<Litter>) -> MutexGuard<'_, Litter> {
    litter.lock().unwrap_or_else(PoisonError::into_inner)
}
