//! `ppknn bench`: times the real programs in a temporary deployment, and checks every answer.

mod baselines;
mod daemon;
mod grpc;
mod host;
mod options;
mod queries;
mod relay;
mod report;
mod scratch;
mod text;
mod workload;

use std::io::Write;
use std::time::Instant;

use ppknn_client::{ErrorKind, Owner, Table, UploadPlan};
use ppknn_crypto::modular;
use ppknn_table::{ReadOptions, Source};
use ppknn_wire::{Cloud, Fault, Role};
use tokio::runtime::Runtime;

use baselines::Baselines;
use daemon::Daemon;
pub(crate) use options::Bench;
use options::Format;
use queries::Bob;
use relay::Relay;
use report::{Point, Report};
use scratch::Scratch;
use workload::Workload;

use crate::admin::{self, Clouds};

const DATASET: &str = "bench";

impl Bench {
    /// Measures, and prints the report.
    pub(crate) fn run(&self) -> Result<(), Fault> {
        if self.portable {
            modular::force_portable();
        }
        let runtime = Runtime::new().map_err(failed("start threads"))?;
        let report = self.measure(&Scratch::new(&runtime)?, &runtime)?;
        let output = match self.format {
            Format::Text => text::render(&report),
            Format::Json => serde_json::to_string_pretty(&report).map_err(failed("report"))? + "\n",
        };
        std::io::stdout().write_all(output.as_bytes()).map_err(failed("write to standard output"))
    }

    fn measure(&self, scratch: &Scratch, runtime: &Runtime) -> Result<Report, Fault> {
        let workload = Workload::prepare(self, scratch.path())?;
        // Each daemon takes a free port, and the configurations are written once that is known.
        let any_port = || daemon::ANY_PORT.parse().map_err(failed("choose an address"));
        admin::init(scratch.path(), Clouds { c1: any_port()?, c2: any_port()? }, None)?;
        let c2 = Daemon::start(scratch, self, Cloud::C2, None)?;
        let c1 = Daemon::start(scratch, self, Cloud::C1, Some(c2.address))?;
        daemon::direct_client(scratch, Role::Owner, &c1, &c2)?;

        say("Uploading");
        let upload_seconds = self.upload(&workload, scratch, runtime)?;
        say("Measuring the baselines");
        let relay = self.link().map(|link| Relay::start(c2.address, link)).transpose()?;
        let link_speed = runtime.block_on(grpc::measure(scratch.path(), self.link()))?;
        let baselines = Baselines::measure(self.key_bits, workload.size.features, link_speed)?;

        let direct = Bob::new(self, scratch, &workload, &c1, &c2)?.ask_all()?;
        let (c1_peak_bytes, c2_peak_bytes) = (c1.peak_bytes(), c2.peak_bytes());
        let kernels = c1.kernels.clone();
        let mut shaped = Vec::new();
        if let Some(relay) = &relay {
            say("Restarting C1 behind the slow link");
            drop(c1);
            let c1 = Daemon::start(scratch, self, Cloud::C1, Some(relay.address()))?;
            shaped = Bob::new(self, scratch, &workload, &c1, &c2)?.ask_all()?;
        }

        let mut shaped = shaped.into_iter();
        let points = direct.into_iter().map(|direct| {
            Point::new(direct, shaped.next().zip(self.link()), &workload.size, &baselines)
        });
        Ok(Report {
            points: points.collect(),
            version: env!("CARGO_PKG_VERSION"),
            machine: host::Machine::with(kernels),
            settings: self.settings(),
            table: workload.size,
            upload_seconds,
            c1_peak_bytes,
            c2_peak_bytes,
            baselines,
        })
    }

    /// The seconds from opening the file to the commit, the making of the key included.
    fn upload(&self, work: &Workload, scratch: &Scratch, runtime: &Runtime) -> Result<f64, Fault> {
        let options = self.upload_options();
        let started = Instant::now();
        let upload = async {
            let source = Source::Path(work.file.clone());
            let table = Table::read(&source, &ReadOptions::default(), &self.encoding.0)?;
            let owner = Owner::new(daemon::config_of(scratch, Role::Owner))?;
            owner.upload(&UploadPlan::new(DATASET, &table, &options)?).await
        };
        runtime.block_on(upload).map_err(|error| match error.kind() {
            ErrorKind::Invalid => Fault::invalid(error.to_string()),
            _ => failed("upload")(error),
        })?;
        Ok(started.elapsed().as_secs_f64())
    }
}

fn say(step: &str) {
    // With nobody reading, the report is still worth having.
    let _ = writeln!(std::io::stderr(), "{step}");
}

fn failed<E: std::fmt::Display>(action: &str) -> impl Fn(E) -> Fault {
    move |why| Fault::internal(format!("cannot {action}: {why}"))
}

/// The middle one of some samples; of two, the slower. There must be one.
fn median<T>(mut samples: Vec<T>, seconds: impl Fn(&T) -> f64) -> T {
    samples.sort_by(|a, b| seconds(a).total_cmp(&seconds(b)));
    samples.swap_remove(samples.len() / 2)
}
