//! The temporary folder and the child processes, which must not outlive the run.

use std::collections::HashMap;
use std::fs::{self, File, Permissions};
use std::io::Read;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use ppknn_wire::Fault;
use tempfile::TempDir;
use tokio::runtime::Runtime;
use tokio::signal::unix::{SignalKind, signal};

use super::{failed, say};

/// Ends its processes and removes its folder when dropped, and on SIGINT or SIGTERM.
pub(super) struct Scratch {
    path: PathBuf,
    litter: Arc<Mutex<Litter>>,
}

struct Litter {
    children: HashMap<u32, Child>,
    folder: Option<TempDir>,
}

/// A child, which is killed when this is dropped.
pub(super) struct Process<'a> {
    scratch: &'a Scratch,
    pub(super) id: u32,
    log: PathBuf,
}

impl Scratch {
    pub(super) fn new(runtime: &Runtime) -> Result<Self, Fault> {
        let folder = tempfile::Builder::new()
            .prefix("ppknn-bench-")
            .permissions(Permissions::from_mode(0o700))
            .tempdir()
            .map_err(failed("make a temporary folder"))?;
        let path = folder.path().to_owned();
        let litter = Litter { children: HashMap::new(), folder: Some(folder) };
        let litter = Arc::new(Mutex::new(litter));
        let _inside = runtime.enter();
        for kind in [SignalKind::interrupt(), SignalKind::terminate()] {
            let (mut signal, litter) =
                (signal(kind).map_err(failed("catch signals"))?, litter.clone());
            runtime.spawn(async move {
                if signal.recv().await.is_some() {
                    // Held until the exit, so that no other child starts.
                    let mut litter = lock(&litter);
                    litter.clear();
                    say("interrupted");
                    std::process::exit(128 + kind.as_raw_value());
                }
            });
        }
        Ok(Self { path, litter })
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    /// Starts a program that lies beside this one, with the arguments that `prepare` gives it.
    pub(super) fn spawn(
        &self,
        name: &str,
        prepare: impl FnOnce(&mut Command),
    ) -> Result<Process<'_>, Fault> {
        let program = std::env::current_exe().map_err(failed("find ppknn"))?.with_file_name(name);
        let mut litter = lock(&self.litter);
        let log = self.path.join(format!("{name}.log"));
        let mut command = Command::new(&program);
        command.stdin(Stdio::null()).stdout(Stdio::piped());
        command.stderr(File::create(&log).map_err(failed("start a log"))?);
        // These would hide a daemon's address, or falsify the report.
        command.env_remove("RUST_LOG").env_remove("RAYON_NUM_THREADS");
        prepare(&mut command);
        let child = command.spawn().map_err(|why| {
            let program = program.display();
            Fault::internal(format!("cannot run {program}: {why}; install it beside ppknn"))
        })?;
        let id = child.id();
        litter.children.insert(id, child);
        Ok(Process { scratch: self, id, log })
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        lock(&self.litter).clear();
    }
}

impl Litter {
    fn clear(&mut self) {
        self.children.drain().for_each(|(_, child)| end(child));
        self.folder = None;
    }
}

impl Process<'_> {
    /// What it has written to standard error.
    pub(super) fn log(&self) -> String {
        fs::read_to_string(&self.log).unwrap_or_default()
    }

    pub(super) fn is_running(&self) -> bool {
        self.with_child(|child| child.try_wait().ok()) == Some(None)
    }

    /// Waits for its end, and returns its standard output if it succeeded.
    pub(super) fn output(&self) -> Option<String> {
        let mut output = String::new();
        // The long wait is this one, during which a signal can take the lock.
        self.with_child(|child| child.stdout.take())?.read_to_string(&mut output).ok()?;
        self.with_child(|child| child.wait().ok())?.success().then_some(output)
    }

    fn with_child<T>(&self, action: impl FnOnce(&mut Child) -> Option<T>) -> Option<T> {
        lock(&self.scratch.litter).children.get_mut(&self.id).and_then(action)
    }
}

impl Drop for Process<'_> {
    fn drop(&mut self) {
        if let Some(child) = lock(&self.scratch.litter).children.remove(&self.id) {
            end(child);
        }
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
