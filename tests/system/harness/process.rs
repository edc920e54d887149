//! A child process that never outlives its test.

use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::{env, fs};

use rustix::process::{Pid, Signal, kill_process};

use super::wait_for;

/// One of the five programs, from `PPKNN_TEST_BINARIES` or else from this build.
pub(super) fn program(name: &str) -> PathBuf {
    match env::var_os("PPKNN_TEST_BINARIES") {
        Some(folder) => fs::canonicalize(folder).expect("PPKNN_TEST_BINARIES").join(name),
        None => Path::new(env!("CARGO_BIN_EXE_ppknn")).with_file_name(name),
    }
}

/// A command that sees none of the developer's configuration, proxies or cloud credentials.
pub(super) fn isolated(program: impl AsRef<Path>) -> Command {
    let mut command = Command::new(program.as_ref());
    let kept = ["PATH", "LLVM_PROFILE_FILE", "RUST_BACKTRACE"];
    command.env_clear().envs(kept.iter().filter_map(|name| Some((name, env::var_os(name)?))));
    command
}

pub(crate) struct Process {
    child: Child,
    outputs: [Arc<Mutex<String>>; 2],
    readers: Vec<JoinHandle<()>>,
}

impl Process {
    pub(crate) fn spawn(command: &mut Command) -> Self {
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap_or_else(|why| panic!("{command:?}: {why}"));
        let outputs: [Arc<Mutex<String>>; 2] = Default::default();
        let readers = vec![
            collect(child.stdout.take().unwrap(), outputs[0].clone()),
            collect(child.stderr.take().unwrap(), outputs[1].clone()),
        ];
        Self { child, outputs, readers }
    }

    pub(crate) fn id(&self) -> u32 {
        self.child.id()
    }

    pub(crate) fn stdout(&self) -> String {
        self.outputs[0].lock().unwrap().clone()
    }

    pub(crate) fn stderr(&self) -> String {
        self.outputs[1].lock().unwrap().clone()
    }

    pub(crate) fn is_running(&mut self) -> bool {
        self.child.try_wait().unwrap().is_none()
    }

    pub(crate) fn signal(&mut self, signal: Signal) {
        // Once it has been reaped, its id may be another's.
        if self.is_running() {
            kill_process(Pid::from_child(&self.child), signal).unwrap();
        }
    }

    /// Waits for it to exit.
    #[track_caller]
    pub(crate) fn finish(mut self) -> Outcome {
        let status = wait_for("a program to exit", || self.child.try_wait().unwrap());
        self.readers.drain(..).for_each(|reader| reader.join().unwrap());
        let (stdout, stderr) = (self.stdout(), self.stderr());
        assert!(!stderr.contains("panicked"), "{stderr}");
        Outcome { status, stdout, stderr }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if thread::panicking() && !self.readers.is_empty() {
            let log = self.stderr();
            let lines: Vec<&str> = log.lines().collect();
            let last = lines[lines.len().saturating_sub(12)..].join("\n");
            eprintln!("--- the last lines of process {}\n{last}", self.id());
        }
    }
}

fn collect(pipe: impl Read + Send + 'static, text: Arc<Mutex<String>>) -> JoinHandle<()> {
    thread::spawn(move || {
        for line in BufReader::new(pipe).lines() {
            *text.lock().unwrap() += &(line.unwrap() + "\n");
        }
    })
}

#[derive(Debug)]
#[must_use]
pub(crate) struct Outcome {
    pub(crate) status: ExitStatus,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl Outcome {
    /// Asserts success, and returns the standard output.
    #[track_caller]
    pub(crate) fn ok(&self) -> &str {
        assert!(self.status.success(), "{self:#?}");
        &self.stdout
    }

    /// Asserts an exit status, a message with `words`, and that no answer was printed.
    #[track_caller]
    pub(crate) fn fails(&self, status: i32, words: &str) {
        let is_expected = self.status.code() == Some(status) && self.stderr.contains(words);
        assert!(
            is_expected && self.stdout.is_empty(),
            "expected {status} and {words:?}: {self:#?}"
        );
    }
}
