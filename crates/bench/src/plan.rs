//! What to measure, and what the harness needs from the command line's side.

use std::path::{Path, PathBuf};

use ppknn_client::{
    Answer, EncodeOptions, IndexOptions, Protocol, ReadOptions, Source, Table, UploadOptions,
    Weighting,
};
use ppknn_setup::loopback::DaemonSettings;
use ppknn_wire::Fault;

use crate::relay::Link;
use crate::report::Settings;
use crate::synthetic::Synthetic;

pub(crate) const DATASET: &str = "bench";

/// One benchmark. `ppknn bench --help` explains each field under its flag.
#[expect(missing_docs)]
pub struct Plan {
    pub file: Option<PathBuf>,
    pub queries: Vec<PathBuf>,
    pub synthetic: Option<Synthetic>,
    pub encoding: EncodeOptions,
    pub index: Option<IndexOptions>,
    pub protocol: Protocol,
    pub k: Vec<u32>,
    pub weights: Weighting,
    pub neighbours: bool,
    pub batch: Vec<u32>,
    pub runs: u16,
    pub key_bits: u32,
    pub threads: Option<u16>,
    pub portable: bool,
    pub pool_mib: u32,
    pub limits: Vec<String>,
    pub link: Option<Link>,
}

/// The side that prints.
pub trait Terminal {
    /// Tells of a step that begins or has ended.
    fn say(&self, step: &str);

    /// What `bob-cli --format json` prints for these answers.
    fn json(&self, answers: &[Answer], are_lists: bool) -> Result<String, Fault>;
}

impl Plan {
    pub(crate) fn daemon_settings(&self) -> DaemonSettings {
        let mut settings = DaemonSettings::default();
        // The collector would drop a pool that takes long to fill, as unused.
        settings.limits =
            vec![format!("pool_mib = {}", self.pool_mib), "collect_secs = 86400".into()];
        settings.limits.extend_from_slice(&self.limits);
        (settings.portable, settings.threads) = (self.portable, self.threads);
        settings
    }

    pub(crate) fn read(&self, file: &Path) -> ppknn_client::Result<Table> {
        let (source, read) = (&Source::Path(file.into()), &ReadOptions::default());
        match &self.index {
            Some(index) => Table::read_indexed(source, read, &self.encoding, index, |_| ()),
            None => Table::read(source, read, &self.encoding),
        }
    }

    pub(crate) fn upload_options(&self) -> UploadOptions {
        let mut options = UploadOptions::default();
        options.protocols = vec![self.protocol];
        options.policy.neighbours = Some(self.neighbours);
        // The deployment lives for one run, on one host.
        (options.key_bits, options.insecure_key) = (self.key_bits, true);
        options
    }

    pub(crate) fn settings(&self) -> Settings {
        Settings {
            protocol: self.protocol.to_string(),
            task: self.encoding.task.to_string(),
            metric: self.encoding.metric.to_string(),
            weights: self.weights.to_string(),
            neighbours: self.neighbours,
            key_bits: self.key_bits,
            runs: self.runs,
            threads: self.threads,
            pool_mib: self.pool_mib,
            limits: self.limits.clone(),
            link: self.link,
        }
    }
}
