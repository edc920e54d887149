//! One benchmark from start to end: the upload, the baselines, and the queries on each link.

use std::time::Instant;

use ppknn_client::{ErrorKind, Owner, UploadPlan};
use ppknn_crypto::modular;
use ppknn_setup::cannot;
use ppknn_setup::loopback::{Loopback, Scratch};
use ppknn_wire::{Fault, Role};
use tokio::runtime::Runtime;

use crate::plan::{DATASET, Plan, Terminal};
use crate::queries::Bob;
use crate::relay::Relay;
use crate::report::{Point, Report};
use crate::workload::Workload;
use crate::{baselines, grpc, host, metrics};

/// Runs `plan` on a deployment in `scratch`. An answer that is not plain k-NN's is a fault.
pub fn measure(
    plan: &Plan,
    scratch: Scratch,
    runtime: &Runtime,
    terminal: &dyn Terminal,
) -> Result<Report, Fault> {
    if plan.portable {
        modular::force_portable();
    }
    let workload = Workload::prepare(plan, scratch.path(), terminal)?;
    let mut clouds = Loopback::start(scratch, plan.daemon_settings())?;

    terminal.say("Uploading");
    let upload_seconds = upload(plan, &workload, &clouds, runtime)?;
    let [c1, c2] = clouds.daemons();
    let sealing = metrics::await_sealing(c1, Instant::now())?;
    terminal.say("Measuring the baselines");
    let relay = plan.link.map(|link| Relay::start(c2.address, link)).transpose()?;
    let link_speed = runtime.block_on(grpc::measure(clouds.scratch().path(), plan.link))?;
    let baselines = baselines::measure(plan.key_bits, workload.size.features, link_speed)?;

    let ask_all = |clouds: &Loopback| Bob { plan, clouds, terminal }.ask_all(&workload.cases);
    let direct = ask_all(&clouds)?;
    let [c1_peak_bytes, c2_peak_bytes] = [c1, c2].map(|d| host::peak_bytes(d.process.id()));
    let machine = host::machine(c1.kernels.clone());
    let mut shaped = Vec::new();
    if let Some(relay) = &relay {
        terminal.say("Restarting C1 behind the slow link");
        clouds.restart_c1(relay.address())?;
        shaped = ask_all(&clouds)?;
    }

    let mut shaped = shaped.into_iter();
    let points = direct.into_iter().map(|direct| {
        let printed_seconds = baselines::printed_seconds(&baselines, &workload.size, direct.k);
        Point::new(direct, shaped.next().zip(plan.link), printed_seconds)
    });
    Ok(Report {
        points: points.collect(),
        version: env!("CARGO_PKG_VERSION"),
        machine,
        settings: plan.settings(),
        table: workload.size,
        upload_seconds,
        sealing,
        c1_peak_bytes,
        c2_peak_bytes,
        baselines,
    })
}

/// The seconds from opening the file to the commit, the making of the key included.
fn upload(
    plan: &Plan,
    work: &Workload,
    clouds: &Loopback,
    runtime: &Runtime,
) -> Result<f64, Fault> {
    let options = plan.upload_options();
    let started = Instant::now();
    let upload = async {
        let table = plan.read(&work.file)?;
        let owner = Owner::new(clouds.config(Role::Owner))?;
        owner.upload(&UploadPlan::new(DATASET, &table, &options)?).await
    };
    runtime.block_on(upload).map_err(|error| match error.kind() {
        ErrorKind::Invalid => Fault::invalid(error.to_string()),
        _ => cannot("upload")(error),
    })?;
    Ok(started.elapsed().as_secs_f64())
}
