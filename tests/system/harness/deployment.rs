//! A deployment from `ppknn init` in a temporary folder, and its users' commands.

use std::fs;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};

use ppknn_wire::config::TlsFiles;
use ppknn_wire::{Cloud, Credentials};
use serde_json::Value;
use tempfile::TempDir;

use super::process::{isolated, program};
use super::{Daemon, Double, Outcome, Passing, Peer, Process, Relay, S3, Table};

/// For tests in which the key's strength does not matter.
pub(crate) const QUICK_KEY: &str = "--key-bits 512 --insecure-key";

/// Command lines are split at spaces, and run in the deployment's folder.
pub(crate) struct Deployment {
    pub(crate) c1: Daemon,
    pub(crate) c2: Daemon,
    folder: TempDir,
    files: AtomicUsize,
}

impl Deployment {
    /// With both daemons stopped.
    pub(crate) fn prepare() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let mut c1 = Daemon::new(Cloud::C1, &folder.path().join("c1"));
        let c2 = Daemon::new(Cloud::C2, &folder.path().join("c2"));
        c1.set_text("c2", c2.address());
        let this = Self { c1, c2, folder, files: AtomicUsize::new(0) };
        this.ppknn(&format!("init . --c1 {} --c2 {}", this.c1.address(), this.c2.address())).ok();
        this
    }

    pub(crate) fn start() -> Self {
        Self::with_limits(&[])
    }

    /// Started, with these `[limits]` on both daemons.
    pub(crate) fn with_limits(limits: &[(&str, u32)]) -> Self {
        let mut this = Self::prepare();
        for daemon in this.daemons() {
            limits.iter().for_each(|(key, value)| daemon.set(&format!("limits.{key}"), value));
            daemon.start();
        }
        this
    }

    /// Started, with a synthetic table as the dataset `t`.
    pub(crate) fn with_table() -> (Self, Table) {
        let (this, table) = (Self::start(), Table::synthetic(1, 40));
        this.upload(&table, "--dataset t").ok();
        (this, table)
    }

    /// Started, with each daemon on a bucket of its own.
    pub(crate) fn on(s3: &S3) -> Self {
        let mut this = Self::prepare();
        for daemon in this.daemons() {
            s3.attach(daemon);
            daemon.start();
        }
        this
    }

    /// In the order in which they are best started.
    pub(crate) fn daemons(&mut self) -> [&mut Daemon; 2] {
        [&mut self.c2, &mut self.c1]
    }

    pub(crate) fn daemon(&mut self, cloud: Cloud) -> &mut Daemon {
        if cloud == Cloud::C1 { &mut self.c1 } else { &mut self.c2 }
    }

    /// Restarts C1 so that it reaches C2 at another address.
    pub(crate) fn route_c1(&mut self, c2: SocketAddr) {
        self.c1.set_text("c2", c2);
        self.c1.restart();
    }

    /// Puts a relay between the clouds.
    pub(crate) fn intercept(&mut self) -> Relay {
        let relay = Relay::to(self.c2.address());
        self.route_c1(relay.address());
        relay
    }

    /// Makes a client reach the clouds at other addresses.
    pub(crate) fn route(&self, party: &str, c1: SocketAddr, c2: SocketAddr) {
        self.configure(party, "c1", c1.to_string());
        self.configure(party, "c2", c2.to_string());
    }

    /// Changes one of a client's settings.
    pub(crate) fn configure(&self, party: &str, key: &str, value: impl Into<toml::Value>) {
        let path = self.config(party);
        let mut config: toml::Table = fs::read_to_string(&path).unwrap().parse().unwrap();
        config.insert(key.into(), value.into());
        fs::write(path, config.to_string()).unwrap();
    }

    pub(crate) fn path(&self, relative: &str) -> PathBuf {
        self.folder.path().join(relative)
    }

    pub(crate) fn config(&self, party: &str) -> PathBuf {
        self.path(party).join("config.toml")
    }

    pub(crate) fn credentials(&self, party: &str) -> Credentials {
        Credentials::load(&TlsFiles::in_folder(&self.path(party))).unwrap()
    }

    /// A bare gRPC connection with a party's certificate.
    pub(crate) fn peer(&self, party: &str, daemon: &Daemon) -> Peer {
        Peer::connect(&self.credentials(party), daemon.cloud, daemon.address()).unwrap()
    }

    /// Writes a new file, and returns its name.
    pub(crate) fn file(&self, text: &str) -> String {
        let name = format!("file{}.csv", self.files.fetch_add(1, Ordering::Relaxed));
        fs::write(self.path(&name), text).unwrap();
        name
    }

    pub(crate) fn json(&self, name: &str) -> Value {
        serde_json::from_slice(&fs::read(self.path(name)).unwrap()).unwrap()
    }

    pub(crate) fn spawn(&self, name: &str, party: &str, line: &str) -> Process {
        let mut command = isolated(program(name));
        command.env("PPKNN_CONFIG", self.config(party)).current_dir(self.folder.path());
        Process::spawn(command.args(line.split_whitespace()))
    }

    pub(crate) fn ppknn(&self, line: &str) -> Outcome {
        self.spawn("ppknn", "bob", line).finish()
    }

    pub(crate) fn alice(&self, line: &str) -> Outcome {
        self.spawn("alice-cli", "alice", line).finish()
    }

    pub(crate) fn bob(&self, line: &str) -> Outcome {
        self.spawn("bob-cli", "bob", line).finish()
    }

    /// Uploads or appends a table so that its integers and its order stay as they are.
    pub(crate) fn begin_upload(&self, table: &Table, flags: &str) -> Process {
        let file = self.file(&table.csv());
        let encoding = format!("--scale none {QUICK_KEY}");
        let encoding = if flags.contains("--append") { "" } else { &encoding };
        self.spawn("alice-cli", "alice", &format!("upload {file} --keep-order {encoding} {flags}"))
    }

    pub(crate) fn upload(&self, table: &Table, flags: &str) -> Outcome {
        self.begin_upload(table, flags).finish()
    }

    /// Uploads in format 2 or 3, through a C1 that may also change other messages.
    pub(crate) fn upload_in(
        &self,
        format: u8,
        (table, flags): (&Table, &str),
        tamper: impl Fn(&mut Passing) + Send + Sync + 'static,
    ) -> Outcome {
        let double = Double::start(self, &self.c1, "alice", move |message| {
            if format == 2 {
                message.claim_format_2();
            }
            tamper(message);
        });
        self.configure("alice", "least_format", i64::from(format));
        self.route("alice", double.address, self.c2.address());
        let outcome = self.upload(table, flags);
        self.route("alice", self.c1.address(), self.c2.address());
        outcome
    }

    /// Waits until C1 has sealed every commit so far.
    pub(crate) fn await_sealing(&self) {
        self.c1.await_metric("unsealed_uploads", 0);
    }

    /// Asks the first `count` synthetic queries.
    pub(crate) fn begin_asking(&self, analyst: &str, count: usize, flags: &str) -> Process {
        let file = self.file(&Table::queries(count).csv());
        self.spawn("bob-cli", analyst, &format!("classify {file} {flags}"))
    }

    pub(crate) fn ask(&self, count: usize, flags: &str) -> Outcome {
        self.begin_asking("bob", count, flags).finish()
    }

    /// Asserts that a dataset answers as plain k-NN does on `table`.
    #[track_caller]
    pub(crate) fn check(&self, table: &Table, flags: &str) {
        let count = if flags.contains("paillier") { 2 } else { 20 };
        assert_eq!(self.ask(count, flags).ok(), table.answers(count));
    }
}
