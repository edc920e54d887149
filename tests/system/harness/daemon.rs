//! One real `c1-server` or `c2-server`.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::fs;
use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::path::{Path, PathBuf};

use ppknn_wire::Cloud;
use rustix::process::Signal;
use serde_json::Value;

use super::process::{isolated, program};
use super::{Outcome, Port, Process, wait_until};

pub(crate) struct Daemon {
    pub(crate) cloud: Cloud,
    /// Its credentials, and its state in `data`.
    pub(crate) folder: PathBuf,
    /// A command that is given the daemon's own, and must `exec` it.
    pub(crate) launcher: Vec<String>,
    settings: BTreeMap<String, String>,
    // Before the ports, so that it is gone when they are freed.
    process: Option<Process>,
    port: Port,
    metrics: Port,
}

impl Daemon {
    pub(super) fn new(cloud: Cloud, folder: &Path) -> Self {
        let mut daemon = Self {
            cloud,
            folder: folder.to_owned(),
            launcher: Vec::new(),
            settings: BTreeMap::new(),
            process: None,
            port: Port::reserve(),
            metrics: Port::reserve(),
        };
        daemon.set_text("log.format", "json");
        // Filling pools would take the processor from the other tests.
        daemon.set("limits.pool_mib", 0);
        daemon
    }

    /// Another daemon with the same credentials, settings and store. It is not started.
    pub(crate) fn replica(&self) -> Self {
        let mut replica = Self::new(self.cloud, &self.folder);
        replica.settings.clone_from(&self.settings);
        replica
    }

    pub(crate) fn address(&self) -> SocketAddr {
        self.port.address()
    }

    pub(crate) fn data(&self) -> PathBuf {
        self.folder.join("data")
    }

    /// Sets a dotted key of its configuration, from the next start on.
    pub(crate) fn set(&mut self, key: &str, value: impl Display) {
        self.settings.insert(key.to_owned(), value.to_string());
    }

    pub(crate) fn set_text(&mut self, key: &str, text: impl Display) {
        self.set(key, format!("\"{text}\""));
    }

    pub(crate) fn unset(&mut self, key: &str) {
        self.settings.remove(key);
    }

    pub(crate) fn config(&self) -> PathBuf {
        self.folder.join(format!("{}.toml", self.address().port()))
    }

    /// Starts it, without waiting to see whether it serves.
    pub(crate) fn launch(&self) -> Process {
        let (listen, metrics) = (self.address(), self.metrics.address());
        let mut text = format!("listen = \"{listen}\"\nmetrics = \"{metrics}\"\n");
        text.extend(self.settings.iter().map(|(key, value)| format!("{key} = {value}\n")));
        fs::write(self.config(), text).unwrap();
        let mut command = isolated("env");
        command.args(&self.launcher).arg(program(&format!("{}-server", self.cloud.role())));
        Process::spawn(command.arg("--config").arg(self.config()).current_dir(&self.folder))
    }

    pub(crate) fn start(&mut self) {
        let mut process = self.launch();
        wait_until("the daemon to listen", || {
            assert!(process.is_running(), "{} did not start", self.cloud);
            process.stderr().contains("\"listening\"")
        });
        self.process = Some(process);
    }

    /// From its next start on. Left alone, glibc keeps tens of free MiB, which look like a leak.
    pub(crate) fn keep_no_free_memory(&mut self) {
        self.launcher =
            ["MALLOC_ARENA_MAX=1", "MALLOC_MMAP_THRESHOLD_=32768"].map(String::from).into();
    }

    pub(crate) fn is_up(&self) -> bool {
        self.process.is_some()
    }

    pub(crate) fn signal(&mut self, signal: Signal) {
        self.process.as_mut().unwrap().signal(signal);
    }

    /// Waits for it to exit.
    pub(crate) fn finish(&mut self) -> Outcome {
        self.process.take().unwrap().finish()
    }

    pub(crate) fn kill(&mut self) {
        self.signal(Signal::KILL);
        assert_eq!(self.finish().status.code(), None, "it had exited already");
    }

    /// Stops it gently, and returns its log.
    pub(crate) fn stop(&mut self) -> String {
        self.signal(Signal::TERM);
        let outcome = self.finish();
        outcome.ok();
        outcome.stderr
    }

    pub(crate) fn restart(&mut self) {
        self.stop();
        self.start();
    }

    pub(crate) fn log(&self) -> String {
        self.process.as_ref().unwrap().stderr()
    }

    /// Its audit lines with this action and outcome, since it last started.
    pub(crate) fn audit(&self, action: &str, outcome: &str) -> Vec<Value> {
        let log = self.log();
        let lines = log.lines().map(|line| serde_json::from_str::<Value>(line).expect(line));
        let audit = lines.filter(|line| line["target"] == "audit");
        audit.filter(|line| line["action"] == action && line["outcome"] == outcome).collect()
    }

    pub(crate) fn metrics(&self) -> String {
        let mut socket = TcpStream::connect(self.metrics.address()).unwrap();
        socket.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").unwrap();
        let mut page = String::new();
        socket.read_to_string(&mut page).unwrap();
        page
    }

    /// One series, named without its prefix. A counter that has not counted yet is 0.
    pub(crate) fn metric(&self, series: &str) -> u64 {
        let (page, prefix) = (self.metrics(), format!("ppknn_{series} "));
        let value = page.lines().find_map(|line| line.strip_prefix(&prefix));
        assert!(value.is_some() || series.contains('{'), "no {series} in {page}");
        value.map_or(0, |value| value.parse().unwrap())
    }

    #[track_caller]
    pub(crate) fn await_metric(&self, series: &str, value: u64) {
        wait_until(&format!("{series} to be {value}"), || self.metric(series) == value);
    }

    /// Its folder under `/proc`.
    pub(crate) fn proc(&self) -> PathBuf {
        format!("/proc/{}", self.process.as_ref().unwrap().id()).into()
    }

    /// The most memory that it has had resident.
    pub(crate) fn peak_mib(&self) -> u64 {
        self.status_mib("VmHWM:")
    }

    pub(crate) fn resident_mib(&self) -> u64 {
        self.status_mib("VmRSS:")
    }

    fn status_mib(&self, name: &str) -> u64 {
        let status = fs::read_to_string(self.proc().join("status")).unwrap();
        let field = status.lines().find_map(|line| line.strip_prefix(name)).unwrap();
        field.trim_end_matches("kB").trim().parse::<u64>().unwrap() >> 10
    }
}
